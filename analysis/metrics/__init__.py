"""Figures counted from a slot table, with their intervals. No theory enters here."""
