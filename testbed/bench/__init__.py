"""The virtual bench: three iiod servers that stand in for Plutos, joined by the air."""
