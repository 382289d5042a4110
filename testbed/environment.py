"""The environment of every process that cipc starts."""

import os
from pathlib import Path


def child_environment() -> dict[str, str]:
    """`python -P` keeps the working folder off the path, unless PYTHONPATH puts it back."""
    ours, here = Path(__file__).resolve().parent.parent, Path.cwd().resolve()
    folders = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    kept = [folder for folder in folders if folder and (Path(folder).resolve() != here or here == ours)]
    return os.environ | {"PYTHONPATH": os.pathsep.join(kept)}
