"""The limits of each kind of radio."""
