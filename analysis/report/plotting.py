"""One look for every plot, and its files."""

import base64
import functools
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.storage.files import write_bytes

STYLE: Any = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "text.parse_math": False,  # Labels can be users' text.
}
MARKERS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markerfacecolor": "white", "elinewidth": 0.9}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    png: bytes
    pdf: bytes

    def uri(self, kind: str) -> str:
        """The "png" or the "pdf" as a data URI, so that a page needs no other file."""
        data, mime = (self.png, "image/png") if kind == "png" else (self.pdf, "application/pdf")
        return f"data:{mime};base64,{base64.b64encode(data).decode()}"

    def save(self, folder: Path, png: bool = False) -> None:
        """Write the PDF into `folder`, and the PNG too if it is asked for."""
        folder.mkdir(exist_ok=True)
        files = {"pdf": self.pdf, "png": self.png} if png else {"pdf": self.pdf}
        for suffix, data in files.items():
            write_bytes(folder / f"{self.name}.{suffix}", data)


def draw(name: str, title: str, caption: str, paint: Callable[[Axes], object]) -> Picture:
    """A plot in the common style. `paint` draws on its axes."""
    with matplotlib.rc_context(STYLE):
        # Fixed margins: a layout engine would draw every figure twice more.
        figure = Figure(figsize=(4.8, 3.4))
        paint(figure.add_axes((0.155, 0.135, 0.815, 0.83)))
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=180, metadata={"Software": None})
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
    return Picture(name, title, caption, png.getvalue(), pdf.getvalue())


def legible(text: str) -> str:
    """A user's text for a label. What the plots' font cannot draw, such as Chinese, is spelt in Latin letters."""
    known, text = _glyphs(), text.lstrip("_") or text  # A legend leaves out a label that starts with "_".
    return "".join(letter if ord(letter) in known else anyascii(letter) or "?" for letter in text)


@functools.cache
def _glyphs() -> set[int]:
    return set(font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap())


def log_axis(axes: Axes, which: str) -> None:
    """Matplotlib's own labels for a log axis are mathtext, which is off."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter("{x:g}")
    # Within two decades there may be only one round number to label.
    low, high = axis.get_data_interval()
    axis.set_minor_formatter(lambda x, _: f"{x:g}" if high < 150 * low and f"{x:e}"[0] in "25" else "")


def error_bars(axes: Axes, x: Any, points: Sequence[Sequence[float]], **style: Any) -> None:
    """Each point is `(measured, low, high)`."""
    middle, low, high = np.array(points, float).reshape(-1, 3).T
    axes.errorbar(x, middle, np.abs([middle - low, high - middle]), **MARKERS | style)
