"""The names of Willie's detectors, and of their columns in the slot table."""

import re
from pathlib import Path

from configs.plugins import is_file

BUILT_IN = (
    *("radiometer", "likelihood", "kurtosis", "step", "cyclostationary", "timing"),
    *("informed", "tone-nulling", "two-antenna", "learned"),
)
# These need two samples a symbol, and slots of this many symbols.
OVERSAMPLING = ("cyclostationary", "timing")
LEAST_OVERSAMPLED_N = 256
PREFIX = "warden_"
# Stands between a warden's column and each of its features, where it gives several.
FEATURE = "__"


def name_of(entry: str) -> str:
    """A warden's name in reports: for a user's own, that of its file."""
    return Path(entry).stem if is_file(entry) else entry


def identifier(text: str) -> str:
    """Text as a part of a column's name, which MATLAB must accept too. Text with no Latin letter is spelt in them."""
    if not re.search(r"[A-Za-z0-9]", text):
        from anyascii import anyascii

        text = anyascii(text)
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:24]


def column_of(entry: str) -> str:
    """The column of the slot table that holds a warden's score."""
    return PREFIX + identifier(name_of(entry))
