"""Working with stored runs."""

from pathlib import Path
from typing import Annotated

import typer

from testbed.commands.options import Json


def report(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The comparison. [default: comparison.html]")] = None,
    as_json: Json = False,
) -> None:
    """Score and draw stored runs, or a sweep. Several runs give a comparison."""
    from analysis.files import strict_json
    from analysis.records import read_manifest
    from analysis.report.html import check_page_path
    from configs.errors import BadInput
    from testbed import display
    from testbed.experiment import conclude

    if len(runs) == 1 and not out and (runs[0] / "sweep.json").exists():
        from analysis.sweeps import Sweep
        from testbed.sweep import runner

        display.show_sweep(runner.conclude(Sweep.read(runs[0])), as_json)
        return
    settings = [read_manifest(folder).settings for folder in runs]
    if out and len(runs) == 1:
        raise BadInput("--out is for comparing several runs. One run's report is in its own folder.")
    out = out or Path("comparison.html")
    if len(runs) > 1:
        check_page_path(out)
    summaries = [conclude(folder) for folder in runs]
    if len(runs) == 1:
        display.show_summary(summaries[0], as_json)
        return

    from analysis.report.comparison import write_comparison

    write_comparison(out, list(zip(settings, summaries, strict=True)))
    if as_json:
        print(strict_json({"runs": summaries, "comparison": str(out.absolute())}), end="")
        return
    for summary in summaries:
        display.show_summary(summary, False)
    print(f"Comparison: {out}")


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Ends in .csv, .parquet, .mat or .npz.")],
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
) -> None:
    """Write the slot table for another tool."""
    from analysis.export import export

    print(f"Wrote {export(run, file, force):,} slots to {file}")


COMMANDS = (report, export)
