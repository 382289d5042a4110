"""The one JSON object that a command prints under `--json`. This file loads at once, for errors that come early."""

import json
import sys
from typing import Any

_has_begun = False


def print_json(value: Any) -> None:
    """Print `value`, unless an object was printed already: a late error or Ctrl-C must not add a second."""
    global _has_begun
    if not _has_begun:
        _has_begun = True
        json.dump(value, sys.stdout, indent=2, allow_nan=False)
        print()
