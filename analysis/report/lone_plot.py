"""A plot that goes wherever the user says, and so may replace only an earlier one of its kind."""

import os
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes

from analysis.report.plotting import Picture
from analysis.storage.files import first_bytes, write_bytes

MOST_BYTES = 5_000_000
# How Matplotlib begins each format. A paper that includes one of our PDFs holds its mark too, but begins otherwise.
PNG_START, PDF_START = b"\x89PNG", b"%PDF-1.4\n%\xac\xdc \xab\xba\n"


def write_lone_plot(path: Path, kind: str, paint: Callable[[Axes], object]) -> None:
    """As PNG or PDF, by the ending of `path`."""
    picture = Picture(kind, "", "", paint, maker=_maker(kind))
    write_bytes(path, picture.files["png" if path.suffix.lower() == ".png" else "pdf"])


def is_free_for(path: Path, kind: str) -> bool:
    """Whether nothing is there, or only a plot of this kind, which can be made again."""
    data, maker = first_bytes(path, MOST_BYTES), _maker(kind).encode()
    is_own_png = data.startswith(PNG_START) and b"tEXtSoftware\0" + maker in data[:200]
    is_own_pdf = data.startswith(PDF_START) and b"/Creator (" + maker + b")" in data
    return is_own_png or is_own_pdf or not os.path.lexists(path)


def _maker(kind: str) -> str:
    return f"cipc {kind} plot"
