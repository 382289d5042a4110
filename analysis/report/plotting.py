"""One look for every plot, and its files."""

import base64
import functools
import io
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator

from analysis.report import ieee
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
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MARKERS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markerfacecolor": "white", "elinewidth": 0.9}


@dataclass(frozen=True)
class Picture:
    """A plot, which is drawn when it is first needed. `paint` draws on its axes.

    Its files name their `maker`, if it has one.
    """

    name: str
    title: str
    caption: str
    paint: Callable[[Axes], object]
    style: str = "default"
    maker: str | None = None

    def figure(self) -> Figure:
        """A new figure each time."""
        with self._styled():
            figure = Figure(figsize=ieee.SIZE_INCHES if self.style == "ieee" else (4.8, 3.4))
            axes = figure.add_subplot()
            axes.set_position((0.155, 0.135, 0.815, 0.83))  # A layout engine would draw every figure twice more.
            self.paint(axes)
            if self.style == "ieee":
                ieee.restyle(figure)
        return figure

    def pickled(self) -> bytes:
        """The figure, for a process that has Matplotlib and none of this package."""
        figure = self.figure()
        with self._styled():
            figure.draw_without_rendering()  # Its ticks take their look when they are first drawn.
        return pickle.dumps(figure)

    @functools.cached_property
    def files(self) -> dict[str, bytes]:
        """The "png" and the "pdf"."""
        figure, png, pdf = self.figure(), io.BytesIO(), io.BytesIO()
        about = {"CreationDate": None} | ({"Creator": self.maker} if self.maker else {})
        with self._styled():
            figure.savefig(png, format="png", dpi=864 / figure.get_figwidth(), metadata={"Software": self.maker})
            figure.savefig(pdf, format="pdf", dpi=600 if self.style == "ieee" else 300, metadata=about)
        return {"png": png.getvalue(), "pdf": pdf.getvalue()}

    def uri(self, kind: str) -> str:
        """The "png" or the "pdf" as a data URI, so that a page needs no other file."""
        mime = "image/png" if kind == "png" else "application/pdf"
        return f"data:{mime};base64,{base64.b64encode(self.files[kind]).decode()}"

    def save(self, folder: Path, png: bool = False) -> None:
        """Write the PDF into `folder`, and the PNG too if it is asked for."""
        folder.mkdir(exist_ok=True)
        for kind in ("pdf", "png") if png else ("pdf",):
            write_bytes(folder / f"{self.name}.{kind}", self.files[kind])

    def _styled(self) -> Any:
        """From Matplotlib's own defaults, so that no matplotlibrc of the user's has a say."""
        return matplotlib.style.context(["default", STYLE, ieee.RC if self.style == "ieee" else {}])


def in_style(pictures: Sequence[Picture], style: str) -> list[Picture]:
    return [replace(picture, style=style) for picture in pictures]


def legible(text: str) -> str:
    """A user's text for a label. What the plots' font cannot draw, such as Chinese, is spelt in Latin letters."""
    known, text = _glyphs(), text.lstrip("_") or text  # A legend leaves out a label that starts with "_".
    return "".join(letter if ord(letter) in known else anyascii(letter) or "?" for letter in text)


@functools.cache
def _glyphs() -> set[int]:
    with matplotlib.style.context("default"):
        return set(font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap())


def log_axis(axes: Axes, which: str) -> None:
    """Matplotlib's own labels for a log axis are mathtext, which is off."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    # Fixed labels, because a figure is pickled for a process that does not import this file.
    decades = [tick for tick in axis.get_majorticklocs().tolist() if tick > 0]
    axis.set_major_locator(FixedLocator(decades))
    axis.set_major_formatter(FixedFormatter([log_tick(x) for x in decades]))
    # Within two decades there may be only one round number to label.
    low, high = axis.get_data_interval()
    axis.set_minor_formatter("")
    if 0 < low <= high < 150 * low:
        ticks = np.outer(10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.log10(high) + 1), range(2, 10)).ravel()
        axis.set_minor_locator(FixedLocator(ticks.tolist()))
        axis.set_minor_formatter(FixedFormatter([log_tick(x) if f"{x:e}"[0] in "25" else "" for x in ticks]))


def log_tick(value: float) -> str:
    """Such as 0.01, 200, 10⁵ and 2·10⁴."""
    if 0.001 <= value < 10_000:
        return f"{value:g}"
    digit, exponent = f"{value:.0e}".split("e")
    return ("" if digit == "1" else f"{digit}·") + "10" + str(int(exponent)).translate(SUPERSCRIPTS)


def error_bars(axes: Axes, x: Any, points: Sequence[Sequence[float]], **style: Any) -> None:
    """Each point is `(measured, low, high)`."""
    middle, low, high = np.array(points, float).reshape(-1, 3).T
    axes.errorbar(x, middle, np.abs([middle - low, high - middle]), **MARKERS | style)
