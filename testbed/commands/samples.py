"""Working with recorded samples."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from configs.errors import BadInput
from testbed.commands.options import Check, Json, Out, Overrides, Report, RequireCovert, user_path


def replay(
    run: Annotated[Path, typer.Argument(parser=user_path, metavar="RUN", help="A run that was made with --record.")],
    overrides: Overrides = None,
    out: Out = None,
    check: Check = False,
    require_covert: RequireCovert = False,
    as_json: Json = False,
    report: Report = True,
) -> None:
    """Play a run's samples through the nodes again. For other wardens, --set willie.detectors."""
    from testbed import terminal
    from testbed.experiment import experiment
    from testbed.experiment.replay import prepare, replay
    from testbed.session.session import Options

    stored, settings = prepare(run, overrides or ())
    with experiment.output_folder(out, "replay") as folder:
        summary = replay(stored, settings, folder, Options(report=report))
    terminal.show_summary(summary, as_json)
    raise typer.Exit(terminal.exit_status(summary, check, require_covert))


def radiometer(
    file: Annotated[
        Path, typer.Argument(parser=user_path, metavar="FILE", help="SigMF, two-channel WAV, or raw samples.")
    ],
    n: Annotated[int, typer.Option("--n", min=1, metavar="N", help="Samples in a block.")] = 4096,
    form: Annotated[
        str | None, typer.Option("--format", metavar="F", help="cu8, cs8, cs16, cf32, wav or sigmf.")
    ] = None,
    channel: Annotated[int | None, typer.Option(metavar="K", help="Which of SigMF's channels, from 0.")] = None,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Which recording of an archive.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            parser=user_path, metavar="FILE", help="The plot, .png or .pdf. [default: FILE's name.power.png, here]"
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure and plot the power of a recording, block by block."""
    from analysis.report.power_plot import write_power_plot
    from testbed import terminal
    from testbed.tools import radiometer

    out = _plot_path(out, file, "power")
    result = radiometer.measure(file, n, form, channel, member)
    _plot(result, out, lambda: write_power_plot(out, file.name, result["power"], n, result["sample_rate"]))
    terminal.show_powers(result, as_json)


def cancel(
    sent: Annotated[Path, typer.Argument(parser=user_path, metavar="SENT", help="What a full-duplex radio sent.")],
    heard: Annotated[Path, typer.Argument(parser=user_path, metavar="HEARD", help="What it heard meanwhile.")],
    form: Annotated[
        list[str] | None, typer.Option("--format", metavar="F", help="As for radiometer. Twice, if the two differ.")
    ] = None,
    channel: Annotated[list[int] | None, typer.Option(metavar="K", help="The same for SigMF's channel.")] = None,
    member: Annotated[list[str] | None, typer.Option(metavar="NAME", help="The same for an archive's member.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            parser=user_path, metavar="FILE", help="The plot, .png or .pdf. [default: HEARD's name.spectra.png, here]"
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure how deeply Bob's cancellers remove a radio's own leakage."""
    from analysis.report.spectra_plot import write_spectra_plot
    from testbed import terminal
    from testbed.tools.cancel import Input, measure

    out = _plot_path(out, heard, "spectra")
    choices = _for_each("--format", form), _for_each("--channel", channel), _for_each("--member", member)
    result, signals = measure(*(Input(*each) for each in zip((sent, heard), *choices, strict=True)))
    _plot(result, out, lambda: write_spectra_plot(out, signals, result["sample_rate"]))
    terminal.show_cancellation(result, as_json)


def _for_each(flag: str, values: list[Any] | None) -> tuple[Any, Any]:
    if values and len(values) > 2:
        raise BadInput(f"Give {flag} once for both recordings, or twice: for SENT and then for HEARD.")
    return (values[0], values[-1]) if values else (None, None)


def _plot_path(out: Path | None, recording: Path, kind: str) -> Path:
    out = out or Path(f"{os.fsdecode(os.fsencode(recording.name)[:200])}.{kind}.png")
    if out.suffix.lower() not in (".png", ".pdf") or not out.parent.is_dir():
        raise BadInput(f"--out {out} must end in .png or .pdf, in a folder that exists.")
    return out


def _plot(result: dict[str, Any], out: Path, write: Callable[[], None]) -> None:
    """A plot that cannot be written costs no figure."""
    try:
        write()
        result["plot"] = str(out.absolute())
    except OSError as error:
        result["plot"] = None
        result["notes"].append(f"The plot could not be written to {out}: {error.strerror}. Choose another --out.")


COMMANDS = (replay, radiometer, cancel)
