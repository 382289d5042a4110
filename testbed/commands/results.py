"""Working with stored runs."""

from pathlib import Path
from typing import Annotated

import typer

from testbed.commands.options import Json


def report(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run folders.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page for several runs.")] = Path("comparison.html"),
    as_json: Json = False,
) -> None:
    """Score and draw stored runs. Several give a comparison."""
    from analysis.files import strict_json
    from analysis.records import read_manifest
    from testbed import display
    from testbed.experiment import conclude

    settings = [read_manifest(folder).settings for folder in runs]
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
