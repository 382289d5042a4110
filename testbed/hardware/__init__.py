"""Checking three radios, and getting them ready for a run."""
