"""From a user's file to its text."""

from pathlib import Path

from configs.errors import BadInput

# Given every code page to choose from, a detector often picks the wrong one for a short file.
ENCODINGS = "ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-le utf-32-be cp1252".split()  # noqa: SIM905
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


def encoding_of(start: bytes) -> str:
    """The codec for a file that starts with these bytes. A file that starts as ASCII may go on as UTF-8."""
    import chardet  # It takes 0.1 s to load, which a run from a preset does not need.

    found = chardet.detect(start, include_encodings=ENCODINGS)["encoding"]
    return "utf-8" if found is None or found == "ascii" else found


def decoded(data: bytes) -> str:
    return data.decode(encoding_of(data), errors="replace")
