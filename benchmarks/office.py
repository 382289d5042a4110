"""The preset office against the virtual room's truth, and against `cipc plan`.

python benchmarks/office.py [--set KEY=VALUE]... runs five seeds and two other placings, on virtual Plutos by default.
Each is calibrated on the loopback, which has the same radios and is quicker.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from analysis.storage.run_reader import read_run
from configs.names import ends_of
from direct_room import true_gain
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model

CASES = {f"seed {seed}": (f"run.seed={seed}", f"bench.seed={seed}") for seed in range(1, 6)} | {
    "Willie by Bob": ("room.alice=4,0", "room.willie=-1,2", "run.seed=6"),
    "Willie far": ("room.alice=2,0", "room.willie=6,4", "run.seed=7"),
}


def cipc(*arguments):
    done = subprocess.run([sys.executable, "-m", "testbed", *arguments, "--json"], capture_output=True, text=True)
    if (answer := json.loads(done.stdout)).get("error"):
        raise RuntimeError(answer["error"])
    return answer


def true_mean(run, link):
    """The mean over all time, in the model's units, with the radios' gains as they are two minutes in."""
    settings = run.manifest.settings
    scales = map_model(Calibration.model_validate(run.manifest.radios.calibration), settings).scales
    sender, ear = ends_of(link)
    gain = true_gain(settings.replace({"radio.kind": "loopback"}), link, seconds=120.0)
    return gain * (scales[sender].transmit[link] * scales[ear].receive) ** 2


def holds(interval, value):
    return interval["low"] <= value <= interval["high"]


def line(name, changes, folder):
    calibration = folder.with_suffix(".json")
    cipc("calibrate", "office", "--out", str(calibration), *changes, "--set=radio.kind=loopback")
    plan, began = cipc("plan", "office", *changes), time.monotonic()
    psutil.cpu_times_percent()
    summary = cipc("run", "office", "--out", str(folder), *changes, f"--set=radio.calibration={calibration}")
    # A virtual machine is not idle while its host takes the processor away.
    machine = f"{time.monotonic() - began:.0f} s, {psutil.cpu_times_percent().steal:.1f}% stolen"
    run = read_run(folder)
    table, room, health = run.table, run.manifest.settings.room, summary["health"]
    hers = {column: values[table["valid"] & (table["pa"] > 0)] for column, values in table.items()}
    landed_db = 10 * np.log10(hers["pa"] * hers["g_ab"] / summary["q"])
    referee_db = np.median(np.abs(10 * np.log10(hers["g_aw_est"] / hers["g_aw"])))
    missed = []
    for link in ("ab", "aw", "bw"):
        truth = {"mean_gain": true_mean(run, link), "doppler_hz": room.doppler_hz, "k_factor": room.k_factor}
        found = summary["room"]["links"][link]
        missed += [f"{link} {figure}" for figure, value in truth.items() if not holds(found[figure], value)]
        missed += [f"{link} law"] if found["rayleigh"] != (room.k_factor == 0) else []
    cells = [
        name,
        machine,
        f"{health['invalid_slots'] / summary['slots']:.1%}",
        f"{np.mean(np.abs(landed_db) <= 1):.0%}",
    ]
    cells.append(f"{referee_db:.2f} dB")
    for metric in ("xi", "outage"):
        found = summary["metrics"][metric]
        cells += [f"{found['measured']:.4f} ({found['low']:.4f} to {found['high']:.4f})", f"{found['theory']:.4f}"]
        cells.append(f"{plan[metric]:.4f}" + ("" if holds(found, plan[metric]) else " (outside)"))
    return " | ".join([*cells, summary["verdict"], ", ".join(missed) or "none"])


if __name__ == "__main__":
    print(
        "run | time | invalid | within 1 dB | referee | xi | theory | plan | outage | theory | plan | verdict | missed"
    )
    for name, case in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            changes = [*(f"--set={each}" for each in case), *sys.argv[1:]]
            try:
                print(line(name, changes, Path(scratch, "run")), flush=True)
            except RuntimeError as error:
                print(name, "failed:", error, flush=True)
