"""The laws that every engine shares: Alice's power, and the power of the AN."""
