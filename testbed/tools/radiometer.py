"""`cipc radiometer`: the block powers of any recording, and their plot."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from analysis.storage.files import atomic_write, strict_json
from configs.errors import BadInput
from nodes.recordings import open_recording

MAX_BLOCKS = 10_000_000
PLOT_COLUMNS = 2000
SUFFIXES = (".png", ".pdf")


def measure(path: Path, n: int, form: str | None, channel: int | None, member: str | None) -> dict[str, Any]:
    with open_recording(path, form, channel, member) as recording:
        if recording.samples < n:
            raise BadInput(f"{path} holds {recording.samples:,} samples, less than one block of {n:,}. Lower --n.")
        if recording.samples // n > MAX_BLOCKS:
            least = recording.samples // MAX_BLOCKS + 1
            raise BadInput(f"That is over the limit of {MAX_BLOCKS:,} blocks. Raise --n to {least:,} or more.")
        power, notes = recording.block_powers(n), recording.notes
    power[np.isinf(power)] = np.nan
    if broken := int(np.isnan(power).sum()):
        notes.append(f"{broken:,} blocks hold values that are not numbers. Is it really {recording.format}?")
    facts = {"format": recording.format, "sample_rate": recording.sample_rate, "samples": recording.samples}
    return facts | {"n": n, "blocks": len(power), "notes": notes, "power": power}


def plot(result: dict[str, Any], title: str, path: Path) -> None:
    from analysis.report.colours import BLUE
    from analysis.report.link_plots import decibels
    from analysis.report.plotting import draw

    power, rate = result["power"], result["sample_rate"]
    starts = np.arange(0, len(power), math.ceil(len(power) / PLOT_COLUMNS))
    edges = np.append(starts, len(power)) * float(result["n"]) / (rate or 1)
    low, high = (decibels(extreme.reduceat(power, starts)) for extreme in (np.fmin, np.fmax))

    def paint(axes: Any) -> None:
        # A long recording has many blocks to a column, which then spans the least and the greatest of them.
        axes.fill_between(edges.repeat(2)[1:-1], low.repeat(2), high.repeat(2), color=BLUE, alpha=0.35, linewidth=0)
        axes.plot(edges.repeat(2)[1:-1], high.repeat(2), color=BLUE, linewidth=0.9)
        axes.set(xlabel="Time (s)" if rate else "Sample", ylabel="Power (dB against full scale)")
        axes.set_title(f"{title[-40:].encode('ascii', 'replace').decode()}, in blocks of {result['n']:,}", fontsize=8)
        axes.set_position((0.155, 0.135, 0.815, 0.79))

    picture = draw("power", "", "", paint)
    with atomic_write(path) as draft:
        draft.write_bytes(picture.png if path.suffix.lower() == ".png" else picture.pdf)


def print_json(result: dict[str, Any]) -> None:
    """The powers a part at a time: as one text they could take more memory than all else."""
    print(strict_json({key: value for key, value in result.items() if key != "power"})[:-3] + ',\n  "power": [', end="")
    for start in range(0, result["blocks"], 10_000):
        part = strict_json(result["power"][start : start + 10_000].tolist(), indent=None)
        print(", " * bool(start) + part[1:-2], end="")
    print("]\n}")


def print_text(result: dict[str, Any]) -> None:
    rate = f" at {result['sample_rate']:,.0f} a second" if result["sample_rate"] else ""
    print(
        f"{result['format']}: {result['samples']:,} samples{rate}, in {result['blocks']:,} blocks of {result['n']:,}."
    )
    if not np.isnan(power := result["power"]).all():
        mean = np.mean(power, where=~np.isnan(power))
        print(f"Power: least {np.nanmin(power):.6g}, mean {mean:.6g}, greatest {np.nanmax(power):.6g}.")
    for note in result["notes"]:
        print(f"Note: {note}")
    print(f"Plot: {result['plot']}")
