"""The score that each warden gives each slot of a stored run."""

import functools
from collections.abc import Iterable, Sequence

from analysis.metrics import covertness, detectors
from analysis.metrics.detectors import Score
from analysis.metrics.floor_tracking import floor_features
from analysis.metrics.inference import CLUES, Inference
from analysis.scoring import mirror_band
from analysis.storage.columns import LazyColumn, Rows
from analysis.storage.spool import spooled
from configs.building import scenario_of
from configs.detectors import column_of, name_of, neighbours_column
from configs.laws_in_use import has_memory, needed_wardens
from configs.schema import Settings
from configs.wardens import applying_wardens, leak_wardens, why_unable


def warden_scores(rows: Rows, settings: Settings, gains_move: bool) -> dict[str, Score]:
    """The scores of each of one Willie's wardens, by the warden's name.

    They are those that apply by today's rules, which a stored run may have lacked.
    """
    panel = _Panel(rows, settings, gains_move)
    for entry in needed_wardens(settings, gains_move):
        if _is_asked_for(entry, settings):
            panel.add(entry)
    return panel.scores


def left_out(settings: Settings, gains_move: bool = False) -> list[str]:
    """The wardens that `willie.strongest = false` leaves out. If all are listed, it still leaves out the promise."""
    applying = dict.fromkeys((*needed_wardens(settings, gains_move), "likelihood"))
    names = [name_of(entry, settings.willie.detectors) for entry in applying if not _is_asked_for(entry, settings)]
    return names or ([] if settings.willie.strongest else ["willie.strongest"])


def _is_asked_for(entry: str, settings: Settings) -> bool:
    return settings.willie.strongest or entry in ("radiometer", *settings.willie.detectors)


class _Panel:
    def __init__(self, rows: Rows, settings: Settings, gains_move: bool) -> None:
        self._rows, self._settings, self._listed = rows, settings, settings.willie.detectors
        self._has_memory = gains_move or has_memory(settings)
        self._inference = Inference(rows, settings, self._has_memory)
        self._clues: dict[str, str] = {}  # The column of each warden who has given any.
        self.scores: dict[str, Score] = {}

    def add(self, entry: str) -> None:
        score = self._score(entry, column_of(entry, self._listed))
        self.scores[name_of(entry, self._listed)] = score or Score(self._rows["t"], fault=self._why_missing(entry))

    def _score(self, entry: str, column: str) -> Score | None:
        rows, settings = self._rows, self._settings
        match entry:
            case "radiometer":
                return detectors.radiometer(rows)
            case "likelihood" if column not in rows:
                return detectors.checked(covertness.likelihood_scores(rows, settings))
            case "newest-pilot":  # Alice must act on an old pilot, but nothing holds Willie to it.
                return Score(spooled(covertness.tracking_scores(rows, settings)))
            case "floor-tracking":
                return detectors.learned(floor_features(rows, settings), rows["sent"])._replace(by_neighbours=True)
            case "memory":
                return self._inferred({})
            case "learned":
                return self._learned(detectors.features_of(rows, column))
            case _ if entry in CLUES and detectors.features_of(rows, column):
                self._clues[entry] = column
                if entry == "image" and mirror_band.is_deaf_to_images(rows, column, settings):
                    return Score(rows["t"], fault=mirror_band.FAULT)
                return self._inferred({entry: column})
        score = detectors.stored_score(rows, column)
        return score and score._replace(by_neighbours=neighbours_column(column) in rows)

    def _learned(self, own: list[LazyColumn]) -> Score | None:
        """From his own features, if the run has samples that T does not sum up, and from every other score."""
        if not own and "learned" in self._applying:
            return None
        scores = [score for score in self.scores.values() if not score.fault]
        if len(self._clues) > 1:
            scores.append(self._inferred(self._clues))
        return learned_from([*own, self._rows["g_bw_est"]], scores, self._rows["sent"])

    def _inferred(self, clues: dict[str, str]) -> Score:
        alone = functools.cache(lambda: Score(self._inference.odds_alone(clues), is_odds=True))
        by_itself = alone if clues and self._has_memory else None
        return Score(self._inference.odds(clues), is_odds=True, by_neighbours=self._has_memory, by_itself=by_itself)

    @property
    def _applying(self) -> tuple[str, ...]:
        scenario = scenario_of(self._settings)
        return applying_wardens(self._settings, scenario.leaks, bool(scenario.radios))

    def _why_missing(self, entry: str) -> str:
        scenario = scenario_of(self._settings)
        cause = why_unable(entry, self._settings, bool(scenario.radios)) or "did not run when these slots were made"
        leak = leak_wardens(scenario.leaks).get(entry)
        return f"is the one for {leak}, but {cause}" if leak else cause


def learned_from(own: Sequence[LazyColumn], scores: Sequence[Score], sent: LazyColumn) -> Score:
    """A classifier's, from some features of his `own` and from all that these `scores` rest on."""

    def fitted(scores: Iterable[Score]) -> Score:
        return detectors.learned([*own, *(values for score in scores for values in score.inputs)], sent)

    if not any(each.by_neighbours for each in scores):
        return fitted(scores)
    return fitted(scores)._replace(
        by_neighbours=True, by_itself=lambda: fitted(filter(None, (each.alone for each in scores)))
    )
