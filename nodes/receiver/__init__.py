"""Bob's receiver: it cancels his leakage, estimates the SINR, and decodes."""
