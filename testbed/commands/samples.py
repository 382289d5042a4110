"""Working with recorded samples."""

import errno
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from configs.errors import BadInput
from testbed.commands.options import Check, Json, Out, Overrides, PlotStyle, Report, RequireCovert, Style, user_path


def replay(
    run: Annotated[Path, typer.Argument(parser=user_path, metavar="RUN", help="A run that was made with --record.")],
    overrides: Overrides = None,
    out: Out = None,
    check: Check = False,
    require_covert: RequireCovert = False,
    as_json: Json = False,
    report: Report = True,
    style: Style = PlotStyle.default,
) -> None:
    """Process a run's recorded samples again. For other wardens, --set willie.detectors."""
    from configs.loader import named_files, overridden
    from testbed import terminal
    from testbed.experiment import experiment
    from testbed.experiment.replay import prepare, replay
    from testbed.session.session import Options

    stored, settings = prepare(run, overrides or ())
    with experiment.output_folder(out, "replay") as folder:
        summary = replay(
            stored,
            settings,
            folder,
            Options(report=report, style=style, named=named_files(overridden(overrides or ()))),
        )
    terminal.show_summary(summary, as_json)
    raise typer.Exit(terminal.exit_status(summary, check, require_covert))


def score(
    run: Annotated[Path, typer.Argument(parser=user_path, metavar="RUN", help="The run's folder.")],
    captures: Annotated[
        list[Path], typer.Argument(parser=user_path, metavar="CAPTURE...", help="Recordings made during the run.")
    ],
    sample_rate: Annotated[
        list[str] | None,
        typer.Option(metavar="HZ", help="Sample rate, if a file lacks it. Give one, or one per capture."),
    ] = None,
    centre: Annotated[
        list[str] | None,
        typer.Option("--centre", "--center", metavar="HZ", help="Centre frequency. Give one, or one per capture."),
    ] = None,
    form: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="F", help="Format, such as cu8. Give one, or one per capture."),
    ] = None,
    overrides: Overrides = None,
    out: Out = None,
    check: Check = False,
    require_covert: RequireCovert = False,
    as_json: Json = False,
    report: Report = True,
    style: Style = PlotStyle.default,
) -> None:
    """Use recordings from any receiver as Willie's samples. For other wardens, --set willie.detectors."""
    from configs.loader import named_files, overridden
    from testbed import terminal
    from testbed.capture.hearing import Source
    from testbed.capture.score import prepare, score
    from testbed.experiment import experiment
    from testbed.session.session import Options

    if len({path.resolve() for path in captures}) < len(captures):
        raise BadInput("A capture is given twice. Give each once.")
    names = [path.name for path in captures]
    names = [f"{name} ({k})" if names.count(name) > 1 else name for k, name in enumerate(names, 1)]
    forms = [None if each == "auto" else each for each in _per_capture("--format", form, len(captures))]
    rates, centres = (
        [_hertz(flag, key, each) for each in _per_capture(flag, values, len(captures))]
        for flag, key, values in (("--sample-rate", "sample_rate_hz", sample_rate), ("--centre", "centre_hz", centre))
    )
    sources = [Source(*each) for each in zip(captures, names, forms, rates, centres, strict=True)]
    stored, settings = prepare(run, overrides or ())
    with experiment.output_folder(out, "score") as folder:
        summary = score(
            stored,
            settings,
            sources,
            folder,
            Options(report=report, style=style, named=named_files(overridden(overrides or ()))),
        )
    terminal.show_summary(summary, as_json)
    raise typer.Exit(terminal.exit_status(summary, check, require_covert))


def _per_capture(flag: str, values: list[str] | None, captures: int) -> list[str]:
    """The word auto leaves it to that capture's file."""
    if values and len(values) not in (1, captures):
        raise BadInput(f"Give {flag} once for all the captures, or once for each of the {captures}, in their order.")
    return (values or ["auto"]) * (captures // len(values or [0]))


def _hertz(flag: str, key: str, typed: str) -> float | None:
    from configs.parsing.values import read_value

    try:
        # As SDR programs spell them, such as 2.4M.
        text = f"{typed}Hz" if typed.strip()[-1:] in ("k", "M", "G") else typed
        return None if typed == "auto" else read_value(f"radio.willie.{key}", text)
    except BadInput as error:
        raise BadInput(str(error).replace(f"radio.willie.{key}", flag)) from None


def radiometer(
    file: Annotated[
        Path,
        typer.Argument(
            parser=user_path, metavar="FILE", help="SigMF, WAV, .npy, .mat, CSV, .sdriq, GNU Radio's, or raw."
        ),
    ],
    n: Annotated[int, typer.Option("--n", min=1, metavar="N", help="Samples in a block.")] = 4096,
    form: Annotated[
        str | None, typer.Option("--format", metavar="F", help="Such as cu8, cs8, cs16, cs32, cf32 or cf64.")
    ] = None,
    channel: Annotated[int | None, typer.Option(metavar="K", help="Which channel, from 0.")] = None,
    member: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which signal, in a file that has several.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            parser=user_path, metavar="FILE", help="The plot, .png or .pdf. [default: FILE's name.power.png, here]"
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure and plot a recording's power, block by block."""
    from analysis.report.power_plot import write_power_plot
    from testbed import terminal
    from testbed.tools import radiometer

    out = _plot_path(out, file, "power")
    result = radiometer.measure(file, n, form, channel, member)
    _plot(result, out, "power", lambda: write_power_plot(out, file.name, result["power"], n, result["sample_rate"]))
    terminal.show_powers(result, as_json)


def cancel(
    sent: Annotated[Path, typer.Argument(parser=user_path, metavar="SENT", help="What a full-duplex radio sent.")],
    heard: Annotated[Path, typer.Argument(parser=user_path, metavar="HEARD", help="What it received meanwhile.")],
    form: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="F", help="Format, such as cf32. Twice, if the files differ."),
    ] = None,
    channel: Annotated[
        list[int] | None, typer.Option(metavar="K", help="Channel, from 0. Twice, if the files differ.")
    ] = None,
    member: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Signal in a file that has several. Twice, if they differ.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            parser=user_path, metavar="FILE", help="The plot, .png or .pdf. [default: HEARD's name.spectra.png, here]"
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure how deeply a radio's self-interference cancels."""
    from analysis.report.spectra_plot import write_spectra_plot
    from testbed import terminal
    from testbed.tools.cancel import Input, measure

    out = _plot_path(out, heard, "spectra")
    choices = _for_each("--format", form), _for_each("--channel", channel), _for_each("--member", member)
    result, signals = measure(*(Input(*each) for each in zip((sent, heard), *choices, strict=True)))
    _plot(result, out, "spectra", lambda: write_spectra_plot(out, signals, result["sample_rate"]))
    terminal.show_cancellation(result, as_json)


def _for_each(flag: str, values: list[Any] | None) -> tuple[Any, Any]:
    if values and len(values) > 2:
        raise BadInput(f"Give {flag} once for both recordings, or twice: for SENT and then for HEARD.")
    return (values[0], values[-1]) if values else (None, None)


def _plot_path(out: Path | None, recording: Path, kind: str) -> Path:
    from analysis.report.lone_plot import is_free_for

    if out is None:
        return Path(f"{os.fsdecode(os.fsencode(recording.name)[:200])}.{kind}.png")
    if out.suffix.lower() not in (".png", ".pdf") or not out.parent.is_dir():
        raise BadInput(f"--out {out} must end in .png or .pdf, in a folder that exists.")
    if not is_free_for(out, kind):
        raise BadInput(f"{out} exists, and is not an earlier plot of this command's. Choose another --out.")
    return out


def _plot(result: dict[str, Any], out: Path, kind: str, write: Callable[[], None]) -> None:
    """A plot that cannot be written costs no figure."""
    from analysis.report.lone_plot import is_free_for

    try:
        if not is_free_for(out, kind):
            raise FileExistsError(errno.EEXIST, "Another file has that name")
        write()
        result["plot"] = str(out.absolute())
    except OSError as error:
        result["plot"] = None
        result["notes"].append(f"The plot could not be written to {out}: {error.strerror}. Choose another --out.")


COMMANDS = (replay, score, radiometer, cancel)
