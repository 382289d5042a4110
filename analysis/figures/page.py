"""The figures' files, and the one page that shows them all."""

from pathlib import Path
from typing import Any

from analysis.figures.figure import Figure
from analysis.report.html import write_page
from analysis.report.plotting import Picture
from analysis.storage.csv_writer import write_csv

NAME = "index.html"


def write(folder: Path, figures: list[Figure], style: str) -> dict[str, Any]:
    """Gives the summary."""
    pictures = [Picture(f.name, f"Fig. {f.name[3:]}: {f.title}", f.caption, f.paint, style) for f in figures]
    has_iq = any("xi_iq" in row for row in figures[0].rows)
    shown = list(zip(figures, pictures, strict=True))
    write_page(folder / NAME, "figures.html", title="The paper's figures", figures=shown, has_iq=has_iq)
    for figure, picture in shown:
        picture.save(folder, png=True)
        write_csv(folder / f"{figure.name}.csv", figure.rows)
    checks = [{"figure": figure.name} | check._asdict() for figure in figures for check in figure.checks]
    return {"status": "complete", "page": str((folder / NAME).absolute()), "checks": checks}
