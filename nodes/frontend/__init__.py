"""The front end, which turns slots into a continuous stream and back."""
