"""Describing an experiment, predicting it, and running it."""

import gc
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from configs.errors import BadInput
from testbed.commands.options import (
    Check,
    Config,
    Json,
    Out,
    Overrides,
    PlotStyle,
    Report,
    RequireCovert,
    Style,
    Transmit,
    user_path,
)


def run(
    config: Annotated[
        str | None, typer.Argument(metavar="[CONFIG]", help="A TOML file, or a preset's name. [default: truncated]")
    ] = None,
    overrides: Overrides = None,
    out: Out = None,
    check: Check = False,
    require_covert: RequireCovert = False,
    as_json: Json = False,
    transmit: Transmit = False,
    send: Annotated[
        Path | None, typer.Option(parser=user_path, metavar="FILE", help="Send this file from Alice to Bob.")
    ] = None,
    record: Annotated[bool, typer.Option("--record", help="Save each node's slots as SigMF, for cipc replay.")] = False,
    record_raw: Annotated[
        bool, typer.Option("--record-raw", help="Save each radio's whole sample stream, as SigMF.")
    ] = False,
    monitor: Annotated[bool, typer.Option("--monitor", help="Serve a live page, and taps for GNU Radio.")] = False,
    resume: Annotated[
        Path | None, typer.Option(parser=user_path, metavar="DIR", help="Continue the run in this folder.")
    ] = None,
    reuse: Annotated[
        bool, typer.Option("--reuse", help="If --out already holds the same run, finish it and report it.")
    ] = False,
    report: Report = True,
    style: Style = PlotStyle.default,
    browse: Annotated[bool, typer.Option("--open", help="Open the report, or the live page, in a browser.")] = False,
) -> None:
    """Run an experiment and write its report."""
    gc.disable()  # Until the imports are over: they leave no garbage.
    from configs.loader import load, named_files, overridden

    if resume and (config or out or send or record or record_raw):
        raise BadInput(
            "--resume keeps the run's own options. Leave out CONFIG, --out, --send, --record and --record-raw."
        )
    config, overrides = config or "truncated", overrides or []
    settings = load(config, [] if resume else overrides)  # A refusal need not wait for the imports below.

    from testbed import terminal
    from testbed.experiment import experiment
    from testbed.experiment.reopening import reopen
    from testbed.monitor.feed import monitoring
    from testbed.session.session import Options

    gc.freeze()
    gc.enable()
    if resume:
        manifest = reopen(resume, overrides)
        settings = manifest.settings
    else:
        prepared = experiment.prepare(settings, send, record, record_raw, transmit)
    with monitoring(settings.network.monitor_port) if monitor else nullcontext() as feed:
        options = Options(
            transmit=transmit, report=report, feed=feed, named=named_files(overridden(overrides)), style=style
        )
        if browse and feed:
            terminal.open_page(feed.url)
        if resume:
            summary = experiment.resume(manifest, resume, options)
        else:
            with experiment.output_folder(out, config) as folder:
                summary = (experiment.run_or_reuse if reuse else experiment.run)(prepared, folder, options)
    terminal.show_summary(summary, as_json)
    if browse and report:
        terminal.open_page((Path(summary["folder"]) / "report.html").as_uri())
    raise typer.Exit(terminal.exit_status(summary, check, require_covert))


def init(
    preset: Annotated[str, typer.Argument(metavar="[PRESET]", help="The preset to start from.")] = "truncated",
    overrides: Overrides = None,
    names: Annotated[bool, typer.Option("--list", help="Name the presets.")] = False,
    plugin: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="Print a plug-in to start from: scheme, an-law, fading or warden."),
    ] = None,
) -> None:
    """Print a commented settings file, or an example plug-in."""
    from configs.loader import PRESETS, load
    from configs.parsing.toml_writer import commented
    from configs.plugins import example_of

    if plugin is not None:
        print(example_of(plugin), end="")
    elif names:
        width = max(map(len, PRESETS)) + 2
        for name, path in PRESETS.items():
            print(f"{name:{width}}{path.read_text(encoding='utf-8').splitlines()[0].removeprefix('# ')}")
    else:
        print(commented(load(preset, overrides or ()), f"cipc settings, from {preset}."), end="")


def theory(config: Config = "truncated", overrides: Overrides = None, as_json: Json = False) -> None:
    """Print Q, R and the predicted metrics, for infinite n."""
    from configs.loader import load

    asked = load(config, overrides or ())

    from analysis.scoring.theory_summary import summarise_theory
    from testbed import terminal
    from testbed.calibration.scaling import calibrated_model
    from testbed.calibration.units import resolve

    settings = resolve(asked)
    terminal.show_theory(summarise_theory(settings, asked.model.optimal, calibrated_model(settings)), as_json)


def plan(config: Config = "office", overrides: Overrides = None, as_json: Json = False) -> None:
    """Print the link budget, gains to set and expected results. It transmits nothing."""
    from configs.loader import load

    settings = load(config, overrides or ())

    from testbed.planning.display import show_plan
    from testbed.planning.summary import summarise_plan

    show_plan(summarise_plan(settings), as_json)


COMMANDS = (run, init, theory, plan)
