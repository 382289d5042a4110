"""The score that each warden gives each slot of a stored run."""

import numpy as np

from analysis.metrics import covertness, detectors
from analysis.metrics.detectors import Score
from analysis.storage.manifest import Capture
from configs.arrays import Table
from configs.detectors import column_of
from configs.schema import Settings

# Where several captures are scored together: each one's columns, and what they show only together.
CAPTURE_PREFIX, NULLED, STRONGEST = "capture{}_", "joint_nulled", "joint_strongest"


def warden_scores(rows: Table, settings: Settings, gains_move: bool) -> dict[str, Score]:
    """Those of one Willie, by name."""
    if "likelihood" in settings.detectors and column_of("likelihood") not in rows:  # As in format 1.
        rows = rows | {column_of("likelihood"): covertness.likelihood_scores(rows, settings)}
    found = detectors.scores(rows, settings.detectors)
    # Alice must act on an old pilot, but nothing holds Willie to it. A user's own warden keeps its name.
    if gains_move:
        tracking = covertness.tracking_scores(rows, settings)
        found["newest-pilot (built in)" if "newest-pilot" in found else "newest-pilot"] = Score(tracking)
    return found


def joint_scores(rows: Table, settings: Settings, gains_move: bool, captures: list[Capture]) -> dict[str, Score]:
    """Those of each capture's wardens, and of two who have all the captures: `joint-nulling` and `joint`."""
    found: dict[str, Score] = {}
    levels, powers = [], []
    for number, capture in enumerate(captures, 1):
        prefix, heard = CAPTURE_PREFIX.format(number), settings.with_measured(capture.model)
        own = rows | {name.removeprefix(prefix): column for name, column in rows.items() if name.startswith(prefix)}
        found |= {f"{capture.name}: {name}": score for name, score in warden_scores(own, heard, gains_move).items()}
        # Without Alice this is Pb / pb_max, at every receiver alike.
        levels.append((own["t"] - capture.noise_w) / (settings.model.pb_max * np.maximum(own["g_bw_est"], 1e-30)))
        powers.append(own["t"] / capture.noise_w)
    # About a thousandth of Bob's signal escapes the null, at the receiver that hears him least.
    nulling = np.log(np.maximum(rows[NULLED], 1e-30) / (1 + 1e-3 * np.min(powers, 0)))
    features = [
        *(score.values for score in found.values() if not score.fault),
        nulling,
        rows[NULLED],
        rows[STRONGEST],
        *powers,
    ]
    joint = detectors.learned(np.stack([*features, np.max(levels, 0), np.ptp(levels, 0)], axis=1), rows["sent"])
    return found | {"joint-nulling": Score(nulling), "joint": Score(np.max(levels, 0)) if joint.fault else joint}
