"""The analogue side of simulated radios, for the loopback and the virtual bench."""
