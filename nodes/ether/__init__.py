"""Simulated radios on continuous streams, for the impaired loopback and the virtual bench."""
