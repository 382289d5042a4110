"""The front end, which turns slots into a stream and back, and the Pluto behind it."""
