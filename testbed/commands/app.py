"""All the subcommands as one application. Each imports its own machinery, so that `--help` is quick."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import typer

from configs.errors import BadInput, Failure, describe_os_error
from testbed.commands import experiment, hosts, radios, results, samples, studies
from testbed.json_output import print_json, reserve_output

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
            if arguments.get("as_json"):
                reserve_output()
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
