"""Names that a file system allows."""

import os

from hypothesis import strategies as st

AWKWARD = [
    ":",
    "run-09:00",
    "s3:",
    "file:",
    "~",
    "%41",
    "#?",
    "*",
    "[a]",
    ",",
    " ",
    "\n",
    "'",
    '"',
    "\\",
    "$x$",
    "=",
    "-",
]
AWKWARD += [".", "<b>", "\u2212", "实验", "🙂", os.fsdecode(b"caf\xe9"), os.fsdecode(b"\xff")]
# As long as a name may be, once it has an ending of 8 bytes.
WORST = "-09:00 ,[*]%41#?\n'\"\\$x$=<b>\u2212" + os.fsdecode(b"\xe9\xff")
WORST += "实" * ((247 - len(os.fsencode(WORST))) // 3)

# Joined as bytes, since two pieces can make one character.
NAMES = (
    st.lists(st.sampled_from(AWKWARD).map(os.fsencode) | st.binary(min_size=1, max_size=4), min_size=2, max_size=8)
    .map(b"".join)
    .map(os.fsdecode)
    .filter(lambda name: name not in (".", "..") and "/" not in name and "\0" not in name)
)
