"""Leaving out the slots of a sounding that others' bursts have hit."""

import math

import numpy as np

from configs.arrays import Columns, Flags, Reals
from configs.names import WARDENS

# What the known symbols leave is usually within this factor of its lower quartile at the same level.
USUAL, USUAL_IN_SILENCE = 1.6, 1.2
# A fade or an unsteady clock may leave up to this share of the signal too.
OF_SIGNAL = 0.1


def unhit(rows: Columns) -> Columns:
    """The rows in which no receiver heard anything beyond the sounders and its own noise."""
    bobs = rows["level_bob"]
    # One number tells every step of the schedule from the others.
    levels = bobs - rows["level_alice"] + math.pi * rows.get("level_jammer", 0)
    is_hit = _stands_out(rows["stray_alice"], rows["pilot_alice"], bobs)
    # Bob knows no jammer's symbols, so they are part of what he is left with.
    is_hit |= _stands_out(rows["residual"], np.where(bobs > 0, 0, rows["data_bob"]), levels) & (
        rows.get("level_jammer", 0) == 0
    )
    for role in (role for role in WARDENS if f"stray_{role}" in rows):
        is_hit |= _stands_out(rows[f"stray_{role}"], rows[f"data_{role}"], levels)
    for role in (role for role in ("bob", *WARDENS) if f"pilot_{role}" in rows):  # Their noise is measured there.
        is_hit |= _stands_out(rows[f"pilot_{role}"], rows[f"pilot_{role}"], bobs) & (bobs == 0)
    return {name: column[~is_hit] for name, column in rows.items()}


def _stands_out(left: Reals, heard: Reals, levels: Reals) -> Flags:
    """Of the power that was `heard`, this much was `left`. Each slot is held against those of its own level."""
    found = np.zeros(len(left), bool)
    for level in np.unique(levels):
        alike = levels == level
        usual, signal = np.quantile(left[alike], 0.25), np.maximum(heard[alike] - left[alike], 0)
        most = (USUAL if level else USUAL_IN_SILENCE) * usual + OF_SIGNAL * np.maximum(signal, np.median(signal))
        found[alike] = left[alike] > most
    return found
