"""Signal processing: pure functions over `(slots, samples)` arrays."""
