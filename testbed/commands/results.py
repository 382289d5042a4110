"""Working with stored runs."""

from pathlib import Path
from typing import Annotated

import typer

from testbed.commands.options import Json, PlotStyle, Style, user_path
from testbed.json_output import print_json


def report(
    runs: Annotated[list[Path], typer.Argument(parser=user_path, metavar="RUN...", help="Run folders.")],
    out: Annotated[
        Path | None, typer.Option(parser=user_path, metavar="FILE", help="The comparison. [default: comparison.html]")
    ] = None,
    style: Style = PlotStyle.default,
    as_json: Json = False,
) -> None:
    """Score and draw stored runs, or a sweep. Several runs give a comparison."""
    from analysis.report.html import check_page_path
    from analysis.storage.files import json_safe
    from analysis.storage.run_reader import read_manifest
    from analysis.storage.sweep_store import SweepStore, holds_sweep
    from configs.errors import BadInput
    from testbed import terminal
    from testbed.experiment.experiment import score_and_report

    if len(runs) == 1 and not out and holds_sweep(runs[0]):
        from testbed.sweep import runner

        terminal.show_sweep(runner.write_results(SweepStore.read(runs[0]), style), as_json)
        return
    settings = [read_manifest(folder).settings for folder in runs]
    if out and len(runs) == 1:
        raise BadInput("--out is for comparing several runs. One run's report is in its own folder.")
    out = out or Path("comparison.html")
    if len(runs) > 1:
        check_page_path(out)
    summaries = [score_and_report(folder, style=style) for folder in runs]
    if len(runs) == 1:
        terminal.show_summary(summaries[0], as_json)
        return

    from analysis.report.comparison_page import write_comparison

    write_comparison(out, list(zip(settings, summaries, strict=True)), style)
    if as_json:
        print_json(json_safe({"runs": summaries, "comparison": str(out.absolute())}))
        return
    for summary in summaries:
        terminal.show_summary(summary, False)
    print(f"Comparison: {out}")


def export(
    run: Annotated[
        Path, typer.Argument(parser=user_path, metavar="RUN", help="A run folder, or for .tex a sweep's too.")
    ],
    file: Annotated[
        Path, typer.Argument(parser=user_path, metavar="FILE", help="Ends in .csv, .parquet, .mat, .npz or .tex.")
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write the slot table for another tool, or the metrics as a LaTeX table."""
    from analysis.storage.export import checked_ending, export
    from analysis.storage.sweep_store import SweepStore, holds_sweep
    from configs.errors import BadInput

    is_sweep = holds_sweep(run)
    if checked_ending(file, force) != ".tex":
        if is_sweep:
            raise BadInput(f"{run} is a sweep, whose table is {run / 'sweep.csv'}. It can also be exported as .tex.")
        print(f"Wrote {export(run, file, force):,} slots to {file}")
        return

    from analysis.report import latex
    from analysis.scoring.scored import Scored
    from analysis.storage.files import write_text
    from analysis.storage.run_reader import read_run

    if is_sweep:
        table = latex.sweep_table(SweepStore.read(run))
    else:
        table = latex.run_table((scored := Scored(read_run(run))).settings, scored.summary)
    file.parent.mkdir(parents=True, exist_ok=True)
    write_text(file, table)
    print(f"Wrote the metrics to {file}")


COMMANDS = (report, export)
