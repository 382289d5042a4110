"""From a user's file to its text."""

import json
from pathlib import Path

from configs.errors import BadInput

# Dashes, thin spaces and invisible marks. Unicode's own normalisation leaves the dashes, and turns 10³ into 103.
TYPOGRAPHY = str.maketrans(
    "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d\u00a0\u2009\u202f", "--------   ", "\u200b\ufeff\x1a"
)


def read_at_most(path: Path, most: int, what: str) -> bytes:
    """A user's file, refused if it has more than `most` bytes, the limit for `what`."""
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > most:
        raise BadInput(f"{path} is over the limit of {most:,} bytes for {what}.")
    return data


def decoded(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, with or without its mark."""
    return data.decode(json.detect_encoding(data), errors="replace")
