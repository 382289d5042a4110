"""The names of Willie's detectors, and of their columns in the slot table."""

import re
from collections.abc import Iterable
from pathlib import Path

from configs.plugins import files_of, is_file

# These take his radio's own samples.
ON_RAW = ("beside", "early", "image", "tilt", "distortion", "wideband")
# These take all of his antennas, if he has several.
ON_ARRAY = ("array", "array-blind", "beam")
BUILT_IN = (
    *("radiometer", "likelihood", "kurtosis", "step", "cyclostationary", "timing"),
    *("informed", "tone-nulling", "two-antenna", *ON_ARRAY, *ON_RAW, "memory", "learned"),
)
# These are worked out after the run, from the slot table alone.
AFTER_RUN = ("radiometer", "memory")
# These need two samples a symbol, and slots of this many symbols.
OVERSAMPLING = ("cyclostationary", "timing")
LEAST_OVERSAMPLED_N = 256
# This one watches the stream itself, behind a front end, for all that Alice emits besides her slots.
EMISSIONS, EMISSION_CLUES = "emissions", ("probes", "tone", "noise")
# He is sure of her from this score up, which chance gives about once in a million runs.
SURE_OF_EMISSIONS = 5.0
# What several receivers show only together: the power that a null leaves, found in tiles and over the whole slot; that
# from the strongest direction; and that in a beam toward Alice.
JOINT_COLUMNS = "joint_nulled", "joint_nulled_whole", "joint_strongest", "joint_beam"
NULLED, NULLED_WHOLE, STRONGEST, IN_BEAM = JOINT_COLUMNS
# Through radios, about this share of the noise that hides Alice escapes a null.
ESCAPING = 1e-3
PREFIX = "warden_"
# Stands between a warden's column and each of its features, where it gives several.
FEATURE = "__"


def name_of(entry: str, listed: Iterable[str] = ()) -> str:
    """A warden's name in reports. A user's own has that of its file, and keeps it if it is among those `listed`."""
    if is_file(entry):
        return Path(entry).stem
    is_taken = any(identifier(Path(own).stem) == identifier(entry) for own in files_of(listed))
    return f"{entry} (built in)" if is_taken else entry


def identifier(text: str) -> str:
    """Text as a part of a column's name, which MATLAB must accept too. Text with no Latin letter is spelt in them."""
    if not re.search(r"[A-Za-z0-9]", text):
        from anyascii import anyascii

        text = anyascii(text)
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:24]


def column_of(entry: str, listed: Iterable[str] = ()) -> str:
    """The column of the slot table that holds a warden's score."""
    return PREFIX + identifier(name_of(entry, listed))


def emissions_column(part: str, node: str = "willie") -> str:
    """The column of one of the EMISSION_CLUES, or of the "seconds" after which he was sure."""
    return f"{EMISSIONS}_{part}_{node}"


def neighbours_column(column: str) -> str:
    """The column that holds NEIGHBOURS for the user's warden who has this one. No name starts with an underscore."""
    return f"{PREFIX}_neighbours_{column.removeprefix(PREFIX)}"
