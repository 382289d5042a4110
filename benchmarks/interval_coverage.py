"""How often each kind of 95% interval holds the truth, over many seeds of the real nodes on the ideal loopback.

The truth is what all the seeds give together, with each warden at his best threshold on all their slots.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from analysis.metrics import counts
from analysis.metrics.multi_slot import watches, worlds
from analysis.metrics.roc import roc
from analysis.scoring.wardens import warden_scores
from analysis.storage.columns import (
    Column,
    lazy,
    lazy_rows,
)
from in_process import settings_of, simulate, summary_of

POINT = "model.q=2", "model.rate=1", "model.pb_max=20", "frame.n=256", "frame.pilot=16", "bob.pilot_power=6250"
POINT += "alice.waveform=coded", "willie.detectors=kurtosis,step"
CHANNELS = {
    "block fading": ("run.slots=5000",),
    "doppler 0.02": ("run.slots=5000", "air.fading=doppler", "air.doppler=0.02"),
    "doppler 0.002": ("run.slots=20000", "air.fading=doppler", "air.doppler=0.002"),
}
WATCHED = (1, 5, 20)


def one_seed(settings: tuple[str, ...]) -> tuple[dict, dict]:
    table = simulate(*settings)
    summary = summary_of(*settings, table=table)
    intervals = summary["metrics"] | {name: summary[name] for name in ("goodput", "block_errors", "covertness")}
    intervals |= {f"warden {name}": found for name, found in summary["detectors"].items()}
    intervals |= {f"existence {w['slots']}": w for w in summary["existence"]["radiometer"] if w["slots"] in WATCHED}
    return {name: (found["low"], found["high"]) for name, found in intervals.items()}, table


def least_error(score: Column, sent: np.ndarray) -> float:
    _, false, true = roc(score, sent)
    return 1 - float(np.max(true - false))


def truth_of(tables: list[dict], channel: tuple[str, ...]) -> dict[str, float]:
    rows = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    settings, sent = settings_of(*POINT), rows["sent"]
    truth = {name: e.measured for name, e in counts.estimates(counts.count(rows), settings.model.rate).items()}
    truth |= {"goodput": np.mean(rows["crc_ok"] & sent), "block_errors": 1 - rows["crc_ok"][sent].mean()}
    given = settings_of(*POINT, *channel)
    scores = [warden_scores(lazy_rows(table), given, gains_move=False) for table in tables]
    errors = {name: least_error(np.concatenate([each[name].values[:] for each in scores]), sent) for name in scores[0]}
    truth |= {f"warden {name}": xi for name, xi in errors.items()}
    truth["covertness"] = truth["p_c"] / 2 * (1 - min(errors.values()))
    for slots in WATCHED:
        each = [watches(*worlds(lazy(table["t"] / table["tau"]), lazy(table["sent"])), slots) for table in tables]
        truth[f"existence {slots}"] = least_error(*map(np.concatenate, zip(*each, strict=True)))
    return truth


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    seeds = range(1, parser.parse_args().seeds + 1)
    with ProcessPoolExecutor() as pool:
        for channel, settings in CHANNELS.items():
            found, tables = zip(*pool.map(one_seed, [(*POINT, *settings, f"run.seed={k}") for k in seeds]), strict=True)
            print(f"{channel}: covered; median width; runs too short for an interval")
            for name, truth in truth_of(list(tables), settings).items():
                low, high = np.array([intervals[name] for intervals in found if name in intervals]).T
                covered, empty = np.mean((low <= truth) & (truth <= high)), np.sum((low == 0) & (high >= 0.5))
                print(f"  {name:20}{covered:7.1%}{np.median(high - low):8.3f}{empty:5}", flush=True)
