"""Experiments from Python. The work is done in a child, where the caller's own modules cannot shadow ours."""
