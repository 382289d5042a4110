"""The `cipc` command. Each subcommand imports its own machinery, so that `--help` is quick."""

import functools
import gc
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import typer

from configs.errors import BadInput, Failure, describe_os_error
from nodes.runtime.logs import log_to_terminal
from testbed.commands import experiment, hosts, radios, results, samples, studies
from testbed.json_output import print_json

log = logging.getLogger(__name__)

app = typer.Typer(
    help="An SDR testbed for covert communication by channel inversion power control.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _reporting(command: Callable[..., None]) -> Callable[..., None]:
    """However a command ends early, it gives one message, one JSON object if asked, and an exit status."""

    @functools.wraps(command)
    def reported(**arguments: Any) -> None:
        try:
            return command(**arguments)
        except KeyboardInterrupt as stop:
            status, text, code = "interrupted", str(stop) or "It was stopped before it had a result.", 130
        except (BadInput, Failure) as error:
            status, text, code = "failed", str(error), 2 if isinstance(error, BadInput) else 1
        except BrokenPipeError:
            raise  # Whoever read the output has gone.
        except OSError as error:
            status, text, code = "failed", describe_os_error(error), 1
        log.log(logging.ERROR if status == "failed" else logging.INFO, text)
        if arguments.get("as_json"):
            print_json({"status": status, "error": text})
        raise typer.Exit(code)

    return reported


for module in (experiment, results, studies, samples, radios, hosts):
    for command in module.COMMANDS:
        app.command()(_reporting(command))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("cipc", version("cipc"))
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def _follow_parent() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    """Run the command line. Errors end as one message and an exit status."""
    # Our arrays are small, and a pool of BLAS threads in each process would fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own pool keeps what it has freed.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # Looking for them reads every package's metadata.
    log_to_terminal()
    gc.set_threshold(50_000)  # The usual one has the collector comb through every import many times.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores it on purpose.
            signal.signal(number, signal.default_int_handler)
    if os.environ.pop("CIPC_LIFELINE", None):
        threading.Thread(target=_follow_parent, daemon=True).start()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name need not be UTF-8, and is printed as it is.
        sys.stdout.reconfigure(errors="surrogateescape")
    try:
        app(prog_name="cipc")
    except KeyboardInterrupt:
        sys.exit(130)
