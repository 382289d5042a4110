"""Finding a run's frames in a recording from any receiver. It uses only what is public."""
