"""The score that each warden gives each slot of a stored run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from analysis.metrics import covertness, detectors
from analysis.metrics.detectors import Score
from analysis.storage.columns import LazyColumn, Rows, lazy, mapped
from analysis.storage.manifest import Capture
from analysis.storage.spool import spooled
from configs.building import scenario_of
from configs.detectors import column_of
from configs.schema import Settings
from configs.wardens import leak_wardens, running_wardens, why_unable

# Where several captures are scored together: each one's columns, and what they show only together.
CAPTURE_PREFIX, NULLED, STRONGEST = "capture{}_", "joint_nulled", "joint_strongest"


def warden_scores(rows: Rows, settings: Settings, gains_move: bool) -> dict[str, Score]:
    """The scores of each of one Willie's wardens, by the warden's name."""
    # By today's rules, which may ask for wardens that a stored run did not have.
    leaks = scenario_of(settings).leaks
    running = running_wardens(settings, leaks)
    if "likelihood" in running and column_of("likelihood") not in rows:  # It needs only T and g_bw_est.
        rows = {**rows, column_of("likelihood"): covertness.likelihood_scores(rows, settings)}
    found = detectors.scores(rows, running)
    for name, leak in leak_wardens(leaks).items():
        if name not in found:
            cause = why_unable(name, settings) or "did not run when these slots were made"
            found[name] = Score(rows["t"], fault=f"is the one for {leak}, but {cause}")
    # Alice must act on an old pilot, but nothing holds Willie to it. A user's own warden keeps its name.
    if gains_move:
        tracking = spooled(covertness.tracking_scores(rows, settings))
        found["newest-pilot (built in)" if "newest-pilot" in found else "newest-pilot"] = Score(tracking)
    return found


def joint_scores(rows: Rows, settings: Settings, gains_move: bool, captures: list[Capture]) -> dict[str, Score]:
    """Those of each capture's wardens, and of two who have all the captures: `joint-nulling` and `joint`."""
    found: dict[str, Score] = {}
    levels, powers = [], []
    for number, capture in enumerate(captures, 1):
        prefix, heard = CAPTURE_PREFIX.format(number), settings.with_measured(capture.model)
        own = dict(rows) | {name.removeprefix(prefix): rows[name] for name in rows if name.startswith(prefix)}
        found |= {f"{capture.name}: {name}": score for name, score in warden_scores(own, heard, gains_move).items()}
        # Without Alice this is Pb / pb_max, at every receiver alike.
        levels.append((own["t"] - capture.noise_w) / (settings.model.pb_max * np.maximum(own["g_bw_est"], 1e-30)))
        powers.append(own["t"] / capture.noise_w)
    # About a thousandth of Bob's signal escapes the null, at the receiver that hears him least.
    nulling = lazy(np.log(np.maximum(rows[NULLED], 1e-30) / (1 + 1e-3 * _across(np.min, powers))))
    features = [
        *(score.values for score in found.values() if not score.fault),
        nulling,
        rows[NULLED],
        rows[STRONGEST],
        *powers,
    ]
    highest = _across(np.max, levels)
    joint = detectors.learned([*features, highest, _across(np.ptp, levels)], rows["sent"])
    return found | {"joint-nulling": Score(nulling), "joint": Score(highest) if joint.fault else joint}


def _across(reduce: Callable[..., Any], columns: list[LazyColumn]) -> LazyColumn:
    return mapped(lambda *each: reduce(each, axis=0), *columns)
