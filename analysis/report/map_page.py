"""The floor plan, with Willie's error and with how long Alice lasts at every place."""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize

from analysis.report.colours import BLACK, RED
from analysis.report.headline import map_lines
from analysis.report.html import listed, write_page
from analysis.report.plotting import Picture, in_style, log_tick
from analysis.scoring.room_map import MapSummary
from configs.names import role_of
from configs.schema import Settings

SHAPES = {"alice": "s", "bob": "^", "willie": "X", "jammer": "D"}
# With more runs than this, their numbers would hide the plan.
MOST_NUMBERED = 12


class Inks(NamedTuple):
    """The colours of the plan's `scale`, and of the line at the constraint's `limit`."""

    scale: Colormap | str
    limit: str


COLOURS, GREYS = Inks("viridis", RED), Inks(LinearSegmentedColormap.from_list("greys", ["0.3", "white"]), "black")


def write_map_report(folder: Path, summary: MapSummary, settings: Settings, style: str) -> None:
    """Write `report.html` and `plots/` into the map's folder."""
    limit = "The line is where the constraint starts to fail, and it fails in the hatched part."
    marks = " Circles are measured runs, in the colour of their own best warden." * bool(summary["runs"])
    lasting = f"Until his error on whether she exists falls to {summary['lasts_xi']:g}, by his best test on T."
    inks = GREYS if style == "ieee" else COLOURS
    pictures = [
        Picture("xi", "Willie's error at each place", f"On one slot. {limit}{marks}", partial(_errors, summary, inks)),
        Picture("lasts", "How long Alice lasts", lasting, partial(_lasts, summary, inks)),
    ]
    for picture in (pictures := in_style(pictures, style)):
        picture.save(folder / "plots", png=True)
    told = {"summary": summary, "lines": map_lines(summary), "pictures": pictures, "settings": listed(settings)}
    write_page(folder / "report.html", "map.html", title=folder.resolve().name, **told)


def _errors(summary: MapSummary, inks: Inks, axes: Axes) -> None:
    scale = Normalize(0, 1)
    _plan(summary, inks, axes, np.array(summary["xi"]), scale, "Total error, xi")
    if runs := summary["runs"]:
        x, y = np.array([run["position"][:2] for run in runs]).T
        xi = [run["xi"] for run in runs]
        axes.scatter(x, y, 45, xi, cmap=inks.scale, norm=scale, edgecolors=BLACK, zorder=4, linewidths=0.9)
        for number, place in enumerate(zip(x, y, strict=True) if len(runs) <= MOST_NUMBERED else (), 1):
            _label(axes, str(number), place, (0, -11))


def _lasts(summary: MapSummary, inks: Inks, axes: Axes) -> None:
    seconds = np.array(summary["lasts_seconds"])
    # Where she does not last one slot, the colour is that of a tenth of the least that she does.
    decades = np.log10(np.maximum(seconds, 0.1 * np.min(seconds, where=seconds > 0, initial=10.0)))
    low, high = np.floor(decades.min()), max(np.ceil(decades.max()), np.floor(decades.min()) + 1)
    bar = _plan(summary, inks, axes, decades, Normalize(low, high), "Seconds")
    ticks = np.arange(low, high + 1)
    bar.set_ticks(ticks, labels=[log_tick(10.0**decade) for decade in ticks])


def _plan(summary: MapSummary, inks: Inks, axes: Axes, values: np.ndarray, scale: Normalize, label: str) -> Any:
    """Gives the colour bar."""
    x, y, margin = summary["x"], summary["y"], np.array(summary["margin"])
    axes.set_position((0.12, 0.135, 0.7, 0.83))
    mesh = axes.pcolormesh(x, y, values, cmap=inks.scale, norm=scale, shading="gouraud", rasterized=True)
    if margin.min() < 0:
        failing = axes.contourf(x, y, margin, [margin.min() - 1, 0], colors="none", hatches=["//"])
        failing.set(edgecolor=inks.limit, linewidth=0, hatch_linewidth=0.4)
    if margin.min() < 0 < margin.max():
        axes.contour(x, y, margin, [0], colors=inks.limit, linewidths=1.4)
    for name, position in summary["nodes"].items():
        axes.plot(*position[:2], SHAPES[role_of(name)], color="white", markeredgecolor=BLACK, markersize=7, zorder=5)
        _label(axes, name.capitalize(), position[:2], (0, 7))
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.grid(False)
    return axes.figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=label)


def _label(axes: Axes, text: str, place: Any, offset: tuple[int, int]) -> None:
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
    axes.annotate(text, place, offset, textcoords="offset points", ha="center", fontsize=7, bbox=backing, zorder=6)
