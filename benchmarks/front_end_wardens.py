"""The wardens behind front ends, and some who have all that Willie's radio receives: a table in docs/covertness.md.

Willie's node is given his matched filter's output. The last four wardens take his radio's own samples.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from analysis.metrics import detectors
from analysis.metrics.classifier import held_out_odds
from analysis.metrics.correlation import Correlation
from analysis.storage.columns import lazy, lazy_rows
from configs.building import scenario_of
from configs.detectors import BUILT_IN
from direct_bench import bench_table, calibration_of
from in_process import settings_of, table_of
from nodes.detectors.view import SUSPICIOUS
from nodes.frontend.rx import FrameReceiver

LEFT_OUT = "two-antenna", "likelihood", "informed", "tone-nulling"
WARDENS = [name for name in BUILT_IN if name not in LEFT_OUT]
POINT = "frame.n=1024", f"willie.detectors={','.join(WARDENS)}"
BENCH = "radio.kind=pluto", "bench.start=true"
ROWS = (
    ("air.delay=0.1",),
    ("air.delay=1", "alice.waveform=coded"),
    ("air.delay=2.5",),
    (*BENCH, "air.delay=1"),
    (*BENCH, "air.delay=1", "bench.profile=realistic"),
    ("air.delay=1", "leak.symbol_timing=true"),
    (*BENCH, "leak.rounding=true"),
    ("air.delay=40",),
    ("air.iq_gain_db=0.3", "air.iq_phase_deg=2", "air.phase_noise_hz=0.02"),
)
BANDS, EDGE_SYMBOLS = 16, 12


def image_of(y: np.ndarray, in_band: np.ndarray) -> tuple[complex, float, float]:
    """The correlation of the band with its mirror about the carrier, and the power of each."""
    spectrum = np.fft.fft(y * np.hanning(len(y)) ** 0.25) / len(y)
    band = in_band[np.arange(len(y)) * len(in_band) // len(y)]
    own, mirrored = spectrum[band], np.roll(spectrum[::-1], 1)[band]
    return (own * mirrored).sum(), np.vdot(own, own).real, np.vdot(mirrored, mirrored).real


def wideband_features(receiver: FrameReceiver, grid) -> list[float]:
    """Of one frame: the power beside the band, an image that is not Bob's, early power, and the spectrum."""
    context = receiver._context
    layout, slot = context.layout, grid.after(context.frame.pass_start(context.frame.passes - 1))

    def samples(start: int, stop: int) -> np.ndarray:
        first = round(slot.after(start).start)
        return receiver.stream.window(first, first + (stop - start) * context.frame.samples_per_symbol)

    data, f = samples(layout.data_start, layout.data_stop), np.fft.fftfreq(1024)
    off_centre = np.abs((f - grid.frequency + 0.5) % 1 - 0.5) * grid.step
    density = np.mean(np.abs(np.fft.fft(data.reshape(-1, 1024) * np.blackman(1024))) ** 2, axis=0)
    beside = density[(off_centre > 0.85) & (np.abs(f) > 0.01) & (np.abs(f + grid.frequency) * grid.step > 0.75)].mean()
    # Bob's beacon shows what image he and Willie's own radio give, and the rest of one is Alice's.
    beacon = receiver.stream.window(round(grid.start), round(grid.after(128).start))
    bobs, strength, _ = image_of(beacon, off_centre < 0.6)
    found, power, noise = image_of(data, off_centre < 0.6)
    image = abs(found - bobs / strength * power) / np.sqrt(power * noise / layout.n)
    early = context.modem.read(receiver.stream, slot.after(layout.burst_start - EDGE_SYMBOLS), EDGE_SYMBOLS + 2)
    return [beside, image, np.mean(np.abs(early) ** 2), abs(found) / power, *density.reshape(BANDS, -1).mean(1)]


def errors_of(overrides: tuple[str, ...]) -> dict[str, float]:
    settings, features, read = settings_of(*overrides), [], FrameReceiver._read
    calibration = calibration_of(settings, with_controls=False) if scenario_of(settings).devices else None

    def tapped(receiver, grid):
        if receiver._context.name == "willie":
            features.append(wideband_features(receiver, grid))
        return read(receiver, grid)

    with mock.patch.object(FrameReceiver, "_read", tapped):
        table = bench_table(settings, calibration) if calibration else table_of(settings)
    assert table["valid"].all()
    sent, level = table["sent"], table["t"] / table["tau"]
    wide = np.array(features[-len(sent) :])
    scores = detectors.scores(lazy_rows(table), scenario_of(settings).wardens)
    radiometer = (level - 1) * np.sqrt(settings.frame.n) + SUSPICIOUS
    for name, values in zip(("beside", "image", "early"), wide.T, strict=False):
        low, middle = np.quantile(values, [0.05, 0.3])
        scores[name] = detectors.Score(lazy(np.maximum((values - middle) / (middle - low), radiometer)))
    everything = [level, table["t"], table["g_bw_est"], *wide.T]
    scores["wideband"] = detectors.Score(held_out_odds(everything, sent), 0.0)
    return {name: detectors.judge(score, sent, Correlation()).summary["xi"] for name, score in scores.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=8000)
    parser.add_argument("rows", nargs="*", help="Each the settings of one row, parted by spaces.")
    asked = parser.parse_args()
    rows = [tuple(row.split()) for row in asked.rows] or ROWS
    with ProcessPoolExecutor() as pool:
        results = pool.map(errors_of, [(*POINT, f"run.slots={asked.slots}", *row) for row in rows])
        for row, errors in zip(rows, results, strict=True):
            if row is rows[0]:
                print("| Settings |", " | ".join(errors), "|\n" + "|---" * (len(errors) + 1) + "|")
            print(f"| `{' '.join(row)}` |", " | ".join(f"{xi:.2f}" for xi in errors.values()), "|", flush=True)
