"""One stretch of a run: its processes, the user's files, and where the results go."""
