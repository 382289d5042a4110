"""Time, and each process's peak memory, as a run grows tenfold. The peak may grow by a fifth at most."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measuring import CIPC, Measured, measure, measure_run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from tiling import tiled

MOST_GROWTH = 1.2
SHORT, LONG = (80_000, 800_000), (800_000, 8_000_000)
# A slot's row is the same at any n, so a small one makes the table sooner.
SMALL = "frame.n=64"
WARDEN = Path(__file__).parents[1] / "configs" / "presets" / "plugins" / "warden.py"
# Short runs of these are repeated until they are long: each kind's preset, and its settings.
KINDS = {
    "ideal": ("truncated", SMALL),
    "wardens": ("truncated", "frame.n=512", f"willie.detectors=likelihood,learned,{WARDEN}"),
    "coded": ("truncated", "frame.n=512", "alice.waveform=coded"),
    "doppler": ("truncated", SMALL, "air.fading=doppler", "air.doppler=0.01"),
    "rician": ("truncated", SMALL, "air.fading=rician"),
    "front-ends": ("truncated", "frame.n=512", "air.delay=1"),
    "room": ("office", "radio.kind=loopback", "radio.calibration=off"),
}

Job = tuple[str, dict[int, Measured]]  # Its name, and how it did for each number of slots.


def runs() -> Iterator[Job]:
    yield "run", {slots: measure_run(f"run.slots={slots}") for slots in SHORT}


def radio_runs() -> Iterator[Job]:
    nominal = "radio.calibration=off"
    for config, *settings in (("office", "radio.kind=loopback", nominal), ("office", nominal)):
        found = {slots: measure_run(f"run.slots={slots}", *settings, config=config) for slots in (3000, 30_000)}
        yield f"run, {config}, {settings[0]}", found


def long_runs() -> Iterator[Job]:
    yield f"run, {SMALL}", {slots: measure_run(f"run.slots={slots}", SMALL) for slots in LONG}
    never = "run.precision=0.0001"
    yield f"run, {never}", {slots: measure_run(f"run.slots={slots}", SMALL, never) for slots in LONG}


def stored(kind: str) -> Iterator[Job]:
    config, *settings = KINDS[kind]
    jobs: dict[str, dict[int, Measured]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        short, run = f"{scratch}/short", f"{scratch}/long"
        measure(CIPC, "run", config, "--out", short, "--set=run.slots=1500", *(f"--set={each}" for each in settings))
        for slots in sorted({*SHORT, *LONG}):
            tiled(Path(short), Path(run), slots)
            commands = {"report": ("report", run)}
            if kind == "ideal":
                commands |= {
                    "comparison": ("report", run, run, "--out", f"{scratch}/both.html"),
                    "export to csv": ("export", run, f"{run}/slots.csv"),
                    "export to parquet": ("export", run, f"{run}/slots.parquet"),
                    "resume": ("run", "--resume", run, f"--set=run.slots={slots + 1000}"),
                }
            for name, command in commands.items():
                jobs.setdefault(f"{name}, {kind}", {})[slots] = measure(CIPC, *command)
            shutil.rmtree(run)
    yield from jobs.items()


def is_flat(name: str, by_slots: dict[int, Measured]) -> bool:
    """Prints the figures too."""
    growth, before = 0.0, {}
    for slots, found in by_slots.items():
        peaks = ", ".join(f"{process} {peak:.0f}" for process, peak in found.peak_mb.items())
        print(f"{name}, {slots:,} slots: {found.seconds:.1f} s; peak MB: {peaks}")
        growth = max([growth, *(peak / before[each] for each, peak in found.peak_mb.items() if each in before)])
        before = found.peak_mb
    print(f"{name}: at most {growth:.2f} times the memory for ten times the slots", flush=True)
    return growth <= MOST_GROWTH


if __name__ == "__main__":
    groups = {"runs": runs(), "radio-runs": radio_runs(), "long-runs": long_runs()} | {
        kind: stored(kind) for kind in KINDS
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"Any of {', '.join(groups)}. The default is all.")
    grown = [job[0] for name in parser.parse_args().groups or groups for job in groups[name] if not is_flat(*job)]
    if grown:
        sys.exit(f"Memory grew more than {MOST_GROWTH} times in: {'; '.join(grown)}.")
