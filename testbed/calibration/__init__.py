"""Measuring a bench of radios, and mapping the model's units onto it."""
