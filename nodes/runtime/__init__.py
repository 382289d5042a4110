"""The life of a process. This file imports nothing, so that `shutdown` loads at once."""
