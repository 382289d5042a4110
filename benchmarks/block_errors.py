"""The coded waveform's block errors in Gaussian noise at n = 4096. It draws docs/block_errors.png."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.intervals import Estimate, wilson
from analysis.report.colours import COLOURS
from analysis.report.plotting import Picture, error_bars, log_axis
from configs.coding import block_format
from configs.schema import FrameSettings
from nodes.coding.spreading import CodedWaveform

RATES, GAPS_DB, BLOCKS, BATCH = (0.05, 0.5, 1.0, 1.76), np.arange(1, 3.01, 0.25), 4000, 200
rng = np.random.default_rng(1)


def block_errors(coded: CodedWaveform, gap_db: float) -> Estimate:
    noise, errors = 1 / ((2 ** (8 * coded.size / 4096) - 1) * 10 ** (gap_db / 10)), 0
    for slots in np.arange(BLOCKS).reshape(-1, BATCH):
        blocks = rng.integers(0, 256, (BATCH, coded.size), np.uint8)
        heard = coded.symbols(slots, blocks) + rng.normal(0, np.sqrt(noise / 2), (BATCH, 8192)).view(complex)
        found, decoded = coded.decode(slots, coded.despread(slots, heard.astype(np.complex64)), np.ones(BATCH, complex))
        errors += BATCH - int((decoded == blocks[found]).all(axis=1).sum())
    return wilson(errors, BLOCKS)


def paint(axes: Axes) -> None:
    for rate, colour in zip(RATES, COLOURS, strict=False):
        coded = CodedWaveform("key", block_format(FrameSettings(), rate))
        points = np.array([block_errors(coded, gap) for gap in GAPS_DB])
        print(f"R = {rate}:", *(f"{gap:g} dB {p[0]:.2%}," for gap, p in zip(GAPS_DB, points, strict=True)), flush=True)
        seen = points[:, 0] > 0
        error_bars(axes, GAPS_DB[seen], points[seen].tolist(), color=colour, linestyle="-", label=f"R = {rate}")
    log_axis(axes, "y")
    axes.set(xlabel="SINR above Shannon's limit for R (dB)", ylabel="Block errors")
    axes.legend()


(Path(__file__).parents[1] / "docs" / "block_errors.png").write_bytes(Picture("", "", "", paint).files["png"])
