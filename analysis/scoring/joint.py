"""Wardens who have several receivers: those of a run with several wardens, or several captures of one run."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from analysis.metrics.covertness import usual_level
from analysis.metrics.detectors import Score
from analysis.scoring.wardens import learned_from
from analysis.storage.columns import LazyColumn, Rows, lazy, mapped
from configs.detectors import ESCAPING, IN_BEAM, JOINT_COLUMNS, NULLED, NULLED_WHOLE
from configs.names import end_of
from configs.schema import Settings

CAPTURE_PREFIX = "capture{}_"


class Receiver(NamedTuple):
    """His `rows` and `settings` are as if he were the only Willie."""

    name: str
    rows: Rows
    settings: Settings
    scores: dict[str, Score]


def with_prefix_taken_off(rows: Rows, prefix: str) -> dict[str, LazyColumn]:
    """With the columns that have this prefix in place of Willie's."""
    return dict(rows) | {name.removeprefix(prefix): rows[name] for name in rows if name.startswith(prefix)}


def as_only_warden(rows: Rows, warden: str) -> dict[str, LazyColumn]:
    """With one warden's columns under Willie's names, and those of his links and his radio too."""
    names = {f"g_{sender}{end_of(warden)}": f"g_{sender}w" for sender in "abj"}
    names |= {name: name.removesuffix(warden) + "willie" for name in rows if name.endswith(f"_{warden}")}
    return with_prefix_taken_off(rows, f"{warden}_") | {new: rows[old] for old, new in names.items() if old in rows}


def joint_scores(rows: Rows, receivers: Sequence[Receiver]) -> dict[str, Score]:
    """Those of each receiver's wardens, and of those who have them all: `joint-nulling`, `joint-beam` and `joint`."""
    found = {f"{each.name}: {name}": score for each in receivers for name, score in each.scores.items()}
    powers = [each.rows["t"] / each.settings.model.noise_w for each in receivers]
    levels = [_level(each) for each in receivers]
    nulling = _nulling(rows, receivers[0].settings, powers)
    highest = _across(np.max, levels)
    own = [nulling, *(rows[name] for name in JOINT_COLUMNS if name in rows), *powers, highest]
    own += [_across(np.ptp, levels), _across(np.mean, levels)]
    joint = learned_from(own, [score for score in found.values() if not score.fault], rows["sent"])
    found |= {"joint-beam": Score(rows[IN_BEAM])} if IN_BEAM in rows else {}
    return found | {"joint-nulling": Score(nulling), "joint": Score(highest) if joint.fault else joint}


def _level(receiver: Receiver) -> LazyColumn:
    """Without Alice it is the same at every receiver: under AN alone, Pb / pb_max."""
    rows, settings = receiver.rows, receiver.settings
    if not settings.has_papers_threshold:
        return usual_level(rows, settings)
    return lazy((rows["t"] - settings.model.noise_w) / (settings.model.pb_max * np.maximum(rows["g_bw_est"], 1e-30)))


def _nulling(rows: Rows, settings: Settings, powers: list[LazyColumn]) -> LazyColumn:
    """Through radios, what escapes the null goes by the receiver that hears the noise least."""
    if "opening" not in rows or not settings.noise_sources:  # Nothing then moves within a slot, or need be nulled.
        return lazy(np.log(np.maximum(rows.get(NULLED_WHOLE, rows[NULLED]), 1e-30)))
    return lazy(np.log(np.maximum(rows[NULLED], 1e-30) / (1 + ESCAPING * _across(np.min, powers))))


def _across(reduce: Callable[..., Any], columns: list[LazyColumn]) -> LazyColumn:
    return mapped(lambda *each: reduce(each, axis=0), *columns)
