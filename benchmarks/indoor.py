"""The indoor spectrum beside measured rooms, and Alice's predictor on a measured trace.

    python benchmarks/indoor.py [TRACE.csv]

The trace is the public uji_walking.csv, or any table with `record`, `time_s` and columns `gainK_db` at 100 Hz.
"""

import sys

import numpy as np
import pandas as pd

from analysis.metrics.fading import k_factor_of
from analysis.storage.columns import lazy
from configs.building import scenario_of
from configs.loader import load
from nodes.channel.paths import Channel
from nodes.programs.predictor import GainPredictor

RATE_HZ, RECORD, RECORDS = 100, 457, 800
# The least and the greatest of three public data sets, at 2.4 and 5.8 GHz.
MEASURED = {
    "K-factor, dB": (12, 18),
    "1% fade, dB": (2.0, 3.6),
    "50% below, Hz": (0.8, 15),
    "90% below, Hz": (10, 47),
    "99% below, Hz": (23, 100),
    "89 ms: as it is, %": (47, 78),
    "89 ms: predicted, %": (59, 86),
    "20 ms: as it is, %": (74, 88),
    "20 ms: predicted, %": (78, 92),
}


def statistics(records):
    """As those were taken: each record about its own mean, and prediction fitted on one half of the records."""
    records = [record / record.mean() for record in records]
    gains = np.concatenate(records)
    size = max(map(len, records))
    power = sum(np.abs(np.fft.rfft((record - 1) * np.hanning(len(record)), size)) ** 2 for record in records)
    below = np.interp([0.5, 0.9, 0.99], np.cumsum(power) / power.sum(), np.fft.rfftfreq(size, 1 / RATE_HZ))
    found = [db(k_factor_of(lazy(gains))), db(np.median(gains) / np.quantile(gains, 0.01)), *below]
    for ahead in (9, 2):
        (past, later), (test, outcomes) = (examples(records[half::2], ahead) for half in (0, 1))
        forecasts = test[:, -1], test @ np.linalg.lstsq(past, later)[0]
        for forecast in forecasts:
            sends = forecast > np.quantile(forecast, 0.1)
            found.append(within_1_db(forecast[sends], outcomes[sends]))
    return dict(zip(MEASURED, found, strict=True))


def examples(records, ahead, order=24):
    windows = np.concatenate([np.lib.stride_tricks.sliding_window_view(each, order + ahead) for each in records])
    return np.column_stack([np.ones(len(windows)), windows[:, :order]]), windows[:, -1]


def db(ratio):
    return 10 * np.log10(ratio)


def within_1_db(forecast, outcome):
    return 100 * np.mean(np.abs(db(forecast / outcome)) <= 1)


def simulated(k_factor_db):
    """The link from Alice to Bob in the preset lab, at the carrier of the measurements."""
    settings = "radio.carrier_hz=2437e6", "radio.sample_rate_hz=1e6", f"room.k_factor_db={k_factor_db}"
    paths = scenario_of(load("lab", settings)).paths
    times = np.arange(RECORD * RECORDS // 8) / RATE_HZ
    rooms = (Channel(paths, f"{seed:x}", 0.0).power_gain("alice", "bob", times, 0, 0) for seed in range(8))
    return [record for gains in rooms for record in gains.reshape(-1, RECORD)]


def alice_on(gains, ahead=9):
    """The share within 1 dB: by her predictor, by her newest estimate, and by the mean of the whole trace."""
    forecasts = GainPredictor(ahead).predict(gains), gains, np.full_like(gains, gains.mean())
    return [within_1_db(forecast[:-ahead], gains[ahead:]) for forecast in forecasts]


def main(path=None):
    columns = {f"K = {k} dB": statistics(simulated(k)) for k in (12, 13)}
    links = {}
    if path:
        table = pd.read_csv(path, comment="#")
        links = {name: 10 ** (table[name] / 10) for name in table if name.startswith("gain")}
        records = [part.to_numpy() for gains in links.values() for _, part in gains.groupby(table["record"])]
        columns["the trace"] = statistics(records)
    print(f"{'':22}{'measured':>12}", *(f"{name:>10}" for name in columns))
    for name, (low, high) in MEASURED.items():
        print(f"{name:22}{f'{low} to {high}':>12}", *(f"{found[name]:10.1f}" for found in columns.values()))
    is_met = True
    for column in list(columns)[:2]:
        outside = [name for name, (low, high) in MEASURED.items() if not low <= columns[column][name] <= high]
        print(f"Outside the measured range at {column}: {'; '.join(outside) or 'nothing'}.")
        is_met &= not outside
    if links:
        print(f"\n{'Within 1 dB, %':22}{'Alice':>8}{'newest':>8}{'mean':>8}")
    for name, gains in links.items():
        shares = alice_on(gains.to_numpy())
        print(f"{name:22}", *(f"{share:7.1f}" for share in shares))
        is_met &= shares[0] >= max(shares[1:])
    print("All are met." if is_met else "Not all are met.")


if __name__ == "__main__":
    main(*sys.argv[1:])
