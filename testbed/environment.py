"""The environment of every process that cipc starts."""

import os
from contextlib import suppress
from pathlib import Path

# Our plots need no backend, and Matplotlib will not load if a notebook's is missing here.
BACKEND = "MPLBACKEND"


def child_environment() -> dict[str, str]:
    """Our own, without the working folder on PYTHONPATH, where a user's `analysis.py` would shadow our package."""
    ours, here = Path(__file__).resolve().parent.parent, Path()
    with suppress(FileNotFoundError):  # The working folder may have been deleted.
        here = Path.cwd().resolve()
    folders = [folder for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep) if folder]
    kept = [folder for folder in folders if here in (ours, Path()) or Path(folder).resolve() != here]
    return {name: value for name, value in os.environ.items() if name != BACKEND} | {
        "PYTHONPATH": os.pathsep.join(kept)
    }
