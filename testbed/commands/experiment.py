"""Describing an experiment, predicting it, and running it."""

from pathlib import Path
from typing import Annotated

import typer

from testbed.commands.options import Config, Json, Overrides, Transmit


def run(
    config: Config = "truncated",
    overrides: Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. [default: a new one in runs/]")
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Fail unless the run agrees with theory.")] = False,
    as_json: Json = False,
    transmit: Transmit = False,
    report: Annotated[bool, typer.Option(help="Draw report.html.")] = True,
    browse: Annotated[bool, typer.Option("--open", help="Open the report in a browser.")] = False,
) -> None:
    """Run an experiment and write its report."""
    from configs.loader import load

    settings = load(config, overrides or ())

    from analysis.theory.design import resolved
    from testbed import display, experiment, safety

    safety.require_consent(settings, transmit)
    settings = resolved(settings)
    summary = experiment.perform(settings, out or experiment.fresh_folder(config), experiment.Options(report))
    display.show_summary(summary, as_json)
    if browse and report:
        display.open_page(Path(summary["folder"]) / "report.html")
    raise typer.Exit(display.exit_status(summary, check))


def init(
    preset: Annotated[str, typer.Argument(metavar="[PRESET]", help="The preset to start from.")] = "truncated",
    overrides: Overrides = None,
    names: Annotated[bool, typer.Option("--list", help="Name the presets.")] = False,
) -> None:
    """Print a commented settings file."""
    from configs.loader import PRESETS, load
    from configs.template import commented

    if names:
        for name, path in PRESETS.items():
            print(f"{name:20}{path.read_text(encoding='utf-8').splitlines()[0].removeprefix('# ')}")
    else:
        print(commented(load(preset, overrides or ()), f"cipc settings, from {preset}."), end="")


def theory(config: Config = "truncated", overrides: Overrides = None, as_json: Json = False) -> None:
    """Print the design and what the paper predicts for it, as n grows without end."""
    from analysis.files import strict_json
    from analysis.theory.choice import limits
    from analysis.theory.design import resolved
    from configs.loader import load

    values = limits(resolved(load(config, overrides or ())))
    print(strict_json(values) if as_json else "".join(f"{name:9}{v:.6g}\n" for name, v in values.items()), end="")


COMMANDS = (run, init, theory)
