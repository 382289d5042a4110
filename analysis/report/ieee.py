"""A plot for one column of an IEEE journal, which may be printed in grey."""

from typing import Any, NamedTuple

from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis.report.colours import SERIES
from analysis.report.symbols import in_symbols

SIZE_INCHES = 3.5, 2.75
# STIX is a Times that comes with Matplotlib. DejaVu has the letters that it lacks.
RC: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 8,
    "legend.fontsize": 7,
    "axes.labelpad": 2,
    "axes.linewidth": 0.6,
    "axes.spines.top": True,
    "axes.spines.right": True,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "hatch.linewidth": 0.5,
}


class Grey(NamedTuple):
    shade: str
    dashes: Any
    marker: str
    hatch: str


GREYS = dict(
    zip(
        SERIES,
        (
            Grey("0", "-", "o", ""),
            Grey("0.45", "--", "s", "////"),
            Grey("0.25", "-.", "^", r"\\\\"),
            Grey("0.62", (0, (1, 1)), "D", ""),
            Grey("0.35", (0, (8, 2)), "v", "...."),
            Grey("0.7", (0, (4, 1, 1, 1, 1, 1)), "P", "xxxx"),
            Grey("0.15", (0, (2, 3)), "X", "----"),
            Grey("0.55", (0, (8, 2, 2, 2)), "*", "||||"),
        ),
        strict=True,
    )
)


def restyle(figure: Figure) -> None:
    """Give each colour a grey, dashes and a marker of its own, and put the paper's symbols in the labels."""
    for line in figure.findobj(Line2D):
        if grey := GREYS.get(to_hex(line.get_color())):
            line.set(color=grey.shade, markeredgecolor=grey.shade)
            if line.get_linestyle() == "-":
                line.set_linestyle(grey.dashes)
            if line.get_marker() == "o":
                line.set_marker(grey.marker)
    for bars in figure.findobj(LineCollection):
        if len(colours := bars.get_edgecolor()) and (grey := GREYS.get(to_hex(colours[0]))):  # type: ignore[arg-type]
            bars.set_color(grey.shade)
    for patch in figure.findobj(Patch):
        if grey := GREYS.get(to_hex(patch.get_facecolor())):
            patch.set(facecolor=str(0.5 + float(grey.shade) / 2), edgecolor="0", hatch=grey.hatch)
    labels = [axis.label for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    for text in [*labels, *(text for legend in figure.findobj(Legend) for text in legend.get_texts())]:
        if symbolic := in_symbols(text.get_text()):
            text.set(text=symbolic, parse_math=True)
