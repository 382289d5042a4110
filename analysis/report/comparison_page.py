"""Several runs side by side."""

from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from analysis.metrics.intervals import Estimate
from analysis.report.colours import BLACK, BLUE, SERIES
from analysis.report.html import write_page
from analysis.report.plotting import MARKERS, Picture, error_bars, in_style, legible
from analysis.report.run_page import MEANINGS
from analysis.scoring.summary import RunSummary
from analysis.storage.kept_laws import fingerprint_of_texts
from configs.parsing.toml_writer import toml_value
from configs.schema import Settings

# Runs whose best wardens differ by more than this in theory are not at equal covertness.
EQUAL_XI = 0.01


def write_comparison(path: Path, runs: list[tuple[Settings, RunSummary]], style: str) -> None:
    """Each run is its settings and its summary."""
    flats, summaries = [settings.flat() for settings, _ in runs], [summary for _, summary in runs]
    values = {key: [flat.get(key) for flat in flats] for each in flats for key in each}
    values["a fingerprint of your own files"] = [fingerprint_of_texts(Path(summary["folder"])) for summary in summaries]
    write_page(
        path,
        "comparison.html",
        title=f"{len(runs)} runs compared",
        summaries=summaries,
        differing={
            key: ["–" if v is None else toml_value(v) for v in each]
            for key, each in values.items()
            if len(set(each)) > 1
        },
        meanings=MEANINGS,
        wardens=_wardens_of(summaries),
        notes=comparison_notes(summaries),
        pictures=comparison_pictures(summaries, style),
    )


def comparison_notes(summaries: list[RunSummary]) -> list[str]:
    """Where the comparison is not a fair one."""
    notes, xi = [], [summary["best_test"]["xi"] for summary in summaries]
    if max(xi) - min(xi) > EQUAL_XI:
        notes.append(
            f"These runs are not equally covert: in theory Willie's best test has xi from {min(xi):.2f} to "
            f"{max(xi):.2f}. To compare their throughput, give each the same model.target_xi."
        )
    if len({tuple(sorted(summary["detectors"])) for summary in summaries}) > 1:
        notes.append("These runs did not all face the same wardens. One that faced fewer may only seem more covert.")
    return notes


def comparison_pictures(summaries: list[RunSummary], style: str) -> list[Picture]:
    caption = "Further up and to the right is better."
    pictures = [
        Picture("tradeoff", "Throughput against covertness", caption, partial(_tradeoff, summaries)),
        Picture("wardens", "The wardens' total errors", "Each at his best threshold.", partial(_wardens, summaries)),
        *(Picture(name, name, meaning, partial(_metric, name, summaries)) for name, meaning in MEANINGS.items()),
    ]
    return in_style(pictures, style)


def _wardens_of(summaries: list[RunSummary]) -> list[str]:
    return list(dict.fromkeys(name for summary in summaries for name in summary["detectors"]))


def _tradeoff(summaries: list[RunSummary], axes: Axes) -> None:
    for colour, (number, summary) in zip(cycle(SERIES), enumerate(summaries, 1)):
        covertness, ect = summary["covertness"], summary["metrics"]["ect"]
        across = np.abs(np.array([[covertness["xi_low"]], [covertness["xi_high"]]]) - covertness["xi"])
        up = np.abs(np.array([[ect["low"]], [ect["high"]]]) - ect["measured"])
        label = f"{number}: {legible(Path(summary['folder']).name)[-30:]}"
        axes.errorbar(covertness["xi"], ect["measured"], up, across, **MARKERS, color=colour, label=label)
    axes.set(xlabel="xi against the best warden", ylabel="ect")
    axes.margins(0.15)
    axes.legend()


def _wardens(summaries: list[RunSummary], axes: Axes) -> None:
    names = _wardens_of(summaries)
    for colour, (place, name) in zip(cycle(SERIES), enumerate(names)):
        ran = {k: summary["detectors"][name] for k, summary in enumerate(summaries, 1) if name in summary["detectors"]}
        x = np.array(list(ran)) + 0.6 * ((place + 0.5) / len(names) - 0.5)
        error_bars(axes, x, [(d["xi"], d["low"], d["high"]) for d in ran.values()], color=colour, label=legible(name))
    _by_run(axes, len(summaries), "xi")


def _metric(name: str, summaries: list[RunSummary], axes: Axes) -> None:
    metrics, x = [summary["metrics"][name] for summary in summaries], np.arange(1, len(summaries) + 1)
    axes.plot(x, [metric["theory"] for metric in metrics], "_", color=BLACK, markersize=22, label="theory")
    error_bars(axes, x, [Estimate(m["measured"], m["low"], m["high"]) for m in metrics], color=BLUE, label="measured")
    _by_run(axes, len(summaries), name)


def _by_run(axes: Axes, runs: int, name: str) -> None:
    axes.set(xlabel="Run", ylabel=name, xticks=range(1, runs + 1), xlim=(0.5, runs + 0.5))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()
