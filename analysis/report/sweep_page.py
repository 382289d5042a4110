"""The report of a sweep."""

from analysis.report.headline import EMULATED, WHY_EMULATED
from analysis.report.html import listed, write_page
from analysis.report.plotting import in_style
from analysis.report.sweep_plots import SweepPlots
from analysis.scoring.sweep_summary import summarise_sweep
from analysis.storage.sweep_store import SweepStore
from analysis.theory import room

MOST_LINES = 200


def write_sweep_report(sweep: SweepStore, style: str) -> None:
    """Write `report.html` and `plots/` into the sweep's folder."""
    table, engine = sweep.table(), sweep.settings.sweep.engine
    plots, summary = SweepPlots(sweep, table), summarise_sweep(sweep)
    pictures = in_style(plots.pictures(), style)
    for picture in pictures:
        picture.save(sweep.folder / "plots")
    if plots.left_out:
        summary["notes"].append(f"The plots leave out {plots.left_out:,} more series. sweep.csv has them all.")
    varied = (axis.key for axis in sweep.grid.axes)
    warden = "message_warden" if summary["of_messages"] else "covertness_warden"
    design = ["q", "rate", *(["transmit_probability"] if summary["of_messages"] else [])]
    columns = ["point", *varied, *dict.fromkeys((*design, *plots.meanings)), "covertness", warden, "status"]
    bases = sorted({row["theory_basis"] for row in table if "theory_basis" in row})
    write_page(
        sweep.folder / "report.html",
        "sweep.html",
        title=sweep.folder.resolve().name,
        summary=summary,
        emulated=EMULATED,
        why_emulated=WHY_EMULATED,
        medium=next((row["medium"] for row in table if "medium" in row), None),
        bases=bases[:5],
        perfect_estimates=room.BASIS not in bases,
        pictures=pictures,
        columns=columns if engine == "theory" else [*columns, "verdict"],
        rows=table[:MOST_LINES],
        settings=listed(sweep.settings),
    )
