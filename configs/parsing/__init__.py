"""From text as the user typed it to keys and values, and back."""
