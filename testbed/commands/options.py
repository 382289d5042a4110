"""Arguments that several subcommands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


def user_path(text: str | Path) -> Path:
    """A path as it was typed. A shell leaves `~` alone in `--out=~/x`, so it is worked out here."""
    return Path(os.path.expanduser(text))  # noqa: PTH111  (pathlib raises for an unknown user)


class PlotStyle(StrEnum):
    default = "default"
    ieee = "ieee"


Style = Annotated[
    PlotStyle, typer.Option(case_sensitive=False, help="ieee draws the plots for one column of a journal, in grey.")
]
Config = Annotated[str, typer.Argument(metavar="[CONFIG]", help="A TOML file, or a preset's name.")]
Overrides = Annotated[
    list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting. May be repeated.")
]
Transmit = Annotated[bool, typer.Option("--transmit", help="Let the radios transmit. Nothing radiates without it.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(parser=user_path, metavar="DIR", help="The run folder. [default: a new one in runs/]")
]
Check = Annotated[bool, typer.Option("--check", help="Fail unless the run agrees with theory.")]
Report = Annotated[bool, typer.Option(help="Draw report.html.")]
RequireCovert = Annotated[bool, typer.Option("--require-covert", help="Fail unless the covertness constraint is met.")]
