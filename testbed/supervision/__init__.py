"""Child processes: what each is told, whether it is alive, and how it is stopped."""
