"""What theory says of one design, with no run."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from analysis.report.colours import BLUE, GREEN, RED
from analysis.report.plotting import Picture, in_style
from analysis.report.radiometer_plots import level_label
from analysis.theory.outage import needed_sinr
from analysis.theory.prediction import Prediction
from analysis.theory.select import predict
from configs.schema import Settings


def theory_pictures(settings: Settings, style: str) -> list[Picture]:
    """For resolved settings, as n → ∞."""
    theory = predict(settings, math.inf)
    pictures = [
        Picture("errors", "False alarms and misses", "Against Willie's threshold.", partial(_errors, theory)),
        Picture("rate", "Throughput against R", "At this Q.", partial(_rates, theory)),
    ]
    return in_style(pictures, style)


def _errors(theory: Prediction, axes: Axes) -> None:
    levels = np.linspace(0, 2, 81)
    alpha, beta = np.transpose([theory.errors_at(level, rough=True) for level in levels])
    axes.plot(levels, alpha, color=BLUE, label="false alarms α")
    axes.plot(levels, beta, color=RED, label="misses β")
    axes.plot(levels, alpha + beta, color=GREEN, label="total ξ")
    axes.set(xlabel=f"Threshold, {level_label(theory.settings)}", ylabel="Error rate")
    axes.legend()


def _rates(theory: Prediction, axes: Axes) -> None:
    rates = np.linspace(0, 3 * theory.point.rate, 301)[1:]
    axes.plot(
        rates, rates * theory.p_c() * (1 - theory.true_sinr_below(needed_sinr(rates))), color=BLUE, label="theory"
    )
    axes.axvline(theory.point.rate, color=RED, linestyle=":", label="this R")
    axes.set(xlabel="rate", ylabel="ect")
    axes.legend()
