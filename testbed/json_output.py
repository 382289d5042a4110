"""The one JSON object that a command prints under `--json`. This file loads at once, for errors that come early."""

import json
import os
import sys
from typing import Any

_has_begun, _output = False, sys.stdout


def reserve_output() -> None:
    """From now on all else goes to standard error: what a plug-in prints, or a library or a program that it calls."""
    global _output
    _output = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)


def print_json(value: Any) -> None:
    """Print `value`, unless an object was printed already: a late error or Ctrl-C must not add a second."""
    global _has_begun
    if not _has_begun:
        _has_begun = True
        json.dump(value, _output, indent=2, allow_nan=False)
        print(file=_output, flush=True)
