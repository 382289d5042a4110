"""Talking to radios. Each kind has a driver."""
