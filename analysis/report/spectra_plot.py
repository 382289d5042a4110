"""The spectrum of a radio's leakage, before and after each canceller."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from scipy import signal

from analysis.report.colours import BLACK, BLUE, GREEN, ORANGE
from analysis.report.lone_plot import write_lone_plot
from configs.arrays import Gains

STYLES = {"heard": (BLACK, "heard"), "linear": (ORANGE, "after linear"), "nonlinear": (BLUE, "after nonlinear")}
STYLES["steady"] = GREEN, "steady part, after nonlinear"
BINS = 128


def write_spectra_plot(path: Path, signals: dict[str, Gains], sample_rate: float | None) -> None:
    """As PNG or PDF, by the ending of `path`. `signals` has the keys of STYLES, and may lack `steady`."""
    options = {"window": "blackmanharris", "nperseg": BINS, "return_onesided": False, "detrend": False}
    spectra = {name: np.fft.fftshift(signal.welch(x, **options)[1]) for name, x in signals.items()}
    frequencies = np.fft.fftshift(np.fft.fftfreq(BINS)) * (sample_rate / 1e6 if sample_rate else 1)

    def paint(axes: Axes) -> None:
        for name in spectra:
            colour, label = STYLES[name]
            level = 10 * np.log10(spectra[name] / spectra["heard"].max() + 1e-20)
            axes.plot(frequencies, level, color=colour, linewidth=1, label=label)
        unit = "MHz from the carrier" if sample_rate else "cycles a sample"
        axes.set(xlabel=f"Frequency ({unit})", ylabel="Power density (dB against the peak)")
        axes.margins(x=0, y=0.15 if len(spectra) == 3 else 0.25)
        axes.legend(loc="upper center", ncols=3 if len(spectra) == 3 else 2)

    write_lone_plot(path, "spectra", paint)
