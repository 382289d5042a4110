"""What a notebook asks of its child. It writes the question to a file, and finds the pickled answer there."""

import json
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.scoring.scored import Scored
from analysis.storage.files import json_safe
from analysis.storage.run_reader import read_manifest, read_run
from analysis.storage.sweep_store import SweepStore, holds_sweep
from configs.errors import BadInput, Failure, describe_os_error
from configs.schema import Settings


def summary(folder: str) -> Any:
    from analysis.scoring.sweep_summary import summarise_sweep

    return json_safe(summarise_sweep(sweep) if (sweep := _sweep_in(folder)) else _scored(folder).summary)


def settings(folder: str) -> dict[str, Any]:
    return _flat((_sweep_in(folder) or read_manifest(Path(folder))).settings)


def points(folder: str) -> list[dict[str, Any]]:
    return SweepStore.read(Path(folder)).table()


def figures(folders: list[str], style: str) -> dict[str, Any]:
    """Those of one run or sweep, or of several runs side by side."""
    from analysis.report.comparison_page import comparison_pictures
    from analysis.report.plotting import in_style
    from analysis.report.run_page import pictures_of
    from analysis.report.sweep_plots import SweepPlots

    if len(folders) > 1:
        pictures = comparison_pictures([_scored(folder).summary for folder in folders], style)
    elif sweep := _sweep_in(folders[0]):
        pictures = in_style(SweepPlots(sweep, sweep.table()).pictures(), style)
    else:
        pictures = pictures_of(_scored(folders[0]), style)
    return {picture.name: picture.pickled() for picture in pictures}


def theory(config: str, overrides: list[str]) -> dict[str, Any]:
    from analysis.scoring.theory_summary import summarise_theory
    from configs.loader import load
    from testbed.calibration.scaling import calibrated_model
    from testbed.calibration.units import resolve

    resolved = resolve(asked := load(config, overrides))
    calibrated = calibrated_model(resolved)
    given = resolved.with_measured(calibrated)
    return {
        "summary": json_safe(summarise_theory(resolved, asked.model.optimal, calibrated)),
        "settings": _flat(resolved),
        "pickled": pickle.dumps(given.with_tables(given.tables, {})).hex(),
    }


def theory_figures(pickled: str, style: str) -> dict[str, Any]:
    from analysis.report.theory_plots import theory_pictures

    return {picture.name: picture.pickled() for picture in theory_pictures(pickle.loads(bytes.fromhex(pickled)), style)}


def comparison(folders: list[str], page: str | None) -> tuple[Any, list[str]]:
    from analysis.report.comparison_page import comparison_notes, write_comparison
    from analysis.report.html import check_page_path

    runs = [(scored.settings, scored.summary) for scored in map(_scored, folders)]
    if page:
        check_page_path(Path(page))
        write_comparison(Path(page), runs, "default")
    summaries = [each for _, each in runs]
    return json_safe(summaries), comparison_notes(summaries)


def _sweep_in(folder: str) -> SweepStore | None:
    return SweepStore.read(Path(folder)) if holds_sweep(Path(folder)) else None


def _scored(folder: str) -> Scored:
    return Scored(read_run(Path(folder)))


def _flat(settings: Settings) -> dict[str, Any]:
    return {key: value for key, value in settings.flat().items() if value is not None}


ANSWERS: dict[str, Callable[..., Any]] = {
    each.__name__: each for each in (summary, settings, points, figures, theory, theory_figures, comparison)
}

if __name__ == "__main__":
    exchange = Path(sys.argv[1])
    question, *arguments = json.loads(exchange.read_text())
    try:
        exchange.write_bytes(pickle.dumps(ANSWERS[question](*arguments)))
    except (BadInput, Failure) as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(describe_os_error(error))
