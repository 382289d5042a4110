"""The analogue side of a simulated radio, for the impaired loopback and the virtual bench."""
