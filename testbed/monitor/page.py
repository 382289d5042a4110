"""The live page's plots. Its script, in page.html, fills their sources from the run's state."""

from pathlib import Path
from typing import Any

from bokeh.embed import file_html
from bokeh.layouts import gridplot
from bokeh.models import ColumnDataSource
from bokeh.plotting import figure
from bokeh.resources import Resources
from jinja2 import Template

from analysis.report.colours import BLACK, BLUE, GREEN, ORANGE, RED
from configs.names import PAPERS_NODES

ESTIMATES = {"xi": GREEN, "outage": RED, "ect": BLUE}
ENDS = ("", "_low", "_high", "_theory")


def page() -> str:
    """The whole page, with Bokeh's script inside it."""
    spectra = _source("spectra", "f", *PAPERS_NODES)
    recent = _source("recent", "slot", "t", "tau", "pa", "colour")
    history = _source("history", "slot", *(name + end for name in ESTIMATES for end in ENDS))

    spectrum = _plot("What each node hears", "Frequency (cycles a sample)", "Power (dB)")
    for role, colour in zip(PAPERS_NODES, (ORANGE, GREEN, BLUE), strict=True):
        spectrum.line("f", role, source=spectra, color=colour, line_width=2, legend_label=role.capitalize())
    willie = _plot("Willie's statistic; Alice's slots are red", "Slot", "T over his threshold τ (dB)")
    willie.scatter("slot", "t", source=recent, color="colour", size=6)
    willie.line("slot", "tau", source=recent, color=BLACK, legend_label="threshold")
    alice = _plot("Alice's power", "Slot", "Pa (dB)")
    alice.scatter("slot", "pa", source=recent, color=ORANGE, size=6, marker="square", legend_label="when she sends")
    estimates = _plot("Estimates with 95% intervals; theory is dashed", "Slots", "")
    for name, colour in ESTIMATES.items():
        estimates.varea("slot", f"{name}_low", f"{name}_high", source=history, color=colour, alpha=0.2)
        estimates.line("slot", name, source=history, color=colour, line_width=2, legend_label=name)
        estimates.line("slot", f"{name}_theory", source=history, color=colour, line_dash="dashed")

    plots = [spectrum, willie, alice, estimates]
    for plot in plots:
        plot.legend.update(orientation="horizontal", padding=0, border_line_alpha=0)
        plot.add_layout(plot.legend[0], "below")
    template = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    grid = gridplot(plots, ncols=2, sizing_mode="stretch_width", toolbar_location=None)
    return str(file_html(grid, Resources("inline", log_level="warn"), "cipc: live", template=template))


def _source(name: str, *columns: str) -> Any:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _plot(title: str, x: str, y: str) -> Any:
    return figure(title=title, x_axis_label=x, y_axis_label=y, height=340, tools="", sizing_mode="stretch_width")
