"""Many experiments at once."""

from pathlib import Path
from typing import Annotated

import typer

from testbed.commands.options import Config, Json, Overrides, PlotStyle, RequireCovert, Style, Transmit, user_path


def sweep(
    config: Config = "truncated",
    out: Annotated[
        Path | None,
        typer.Option(
            parser=user_path,
            metavar="DIR",
            help="The sweep's folder. The same command again resumes it. [default: a new one in runs/]",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="A setting and its values, or KEY=START:STOP:STEP. May be repeated."),
    ] = None,
    engine: Annotated[str | None, typer.Option(metavar="NAME", help="theory, montecarlo or iq. [default: iq]")] = None,
    overrides: Overrides = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=0, max=512, help="Local workers; 0 runs one point at a time.")
    ] = None,
    transmit: Transmit = False,
    require_covert: RequireCovert = False,
    style: Style = PlotStyle.default,
    as_json: Json = False,
) -> None:
    """Vary settings, and write a table and a report."""
    from configs.loader import changed, load
    from configs.sweep_grid import SweepGrid

    settings = changed(load(config, overrides or ()), [("sweep.engine", engine)] if engine else [], "--engine")
    settings = settings.replace({"sweep.vary": tuple(vary or settings.sweep.vary)})
    SweepGrid(settings.sweep.vary)  # A refusal need not wait for the imports below.

    from testbed import terminal
    from testbed.experiment.experiment import output_folder
    from testbed.sweep.runner import run_sweep

    with output_folder(out, config) as folder:
        summary = run_sweep(settings, folder, scheduler, workers, transmit, style)
    terminal.show_sweep(summary, as_json)
    is_wanting = require_covert and summary["covertness"]["met"] < summary["points"]
    raise typer.Exit(terminal.EXIT_STATUS[summary["status"]] or is_wanting)


def figures(
    out: Annotated[Path, typer.Option(parser=user_path, metavar="DIR", help="The folder for the figures.")] = Path(
        "figures"
    ),
    quick: Annotated[bool, typer.Option("--quick", help="Skip the slow runs over IQ samples.")] = False,
    style: Style = PlotStyle.default,
    as_json: Json = False,
) -> None:
    """Reproduce the paper's figures 2 to 6. Measurements are drawn on its curves."""
    from testbed import terminal
    from testbed.tools.paper_figures import reproduce

    summary = reproduce(out, quick, style)
    terminal.show_figures(summary, as_json)
    raise typer.Exit(not all(check["holds"] for check in summary["checks"]))


def map(
    config: Config = "lab",
    out: Annotated[
        Path | None,
        typer.Option(parser=user_path, metavar="DIR", help="The map's folder. [default: a new one in runs/]"),
    ] = None,
    overrides: Overrides = None,
    calibration: Annotated[
        str | None, typer.Option(metavar="FILE", help="From cipc calibrate. The same as --set radio.calibration=FILE.")
    ] = None,
    run: Annotated[
        list[Path] | None,
        typer.Option(parser=user_path, metavar="DIR", help="A run or a sweep to mark on the plan. May be repeated."),
    ] = None,
    area: Annotated[
        str | None, typer.Option(metavar="X0,Y0,X1,Y1", help="Two corners, in metres. [default: around everyone]")
    ] = None,
    places: Annotated[int, typer.Option(min=2, max=400, help="The places along each side.")] = 50,
    style: Style = PlotStyle.default,
    as_json: Json = False,
) -> None:
    """Draw a room's floor plan, with Willie's error at every place."""
    from configs.loader import changed, load

    settings = changed(
        load(config, overrides or ()), [("radio.calibration", calibration)] if calibration else [], "--calibration"
    )

    from testbed.experiment.experiment import output_folder
    from testbed.planning.display import show_map
    from testbed.planning.room_map import draw_map

    with output_folder(out, f"map-{Path(config).stem}") as folder:
        summary = draw_map(settings, folder, places, area, run or (), style)
    show_map(summary, as_json)


COMMANDS = (sweep, map, figures)
