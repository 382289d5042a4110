"""Sweeps: their engines, and running their points in turn or on a cluster."""
