"""A stored run beside its theory: all that its summary and its report are made from."""

import math
from functools import cached_property, reduce

import numpy as np

from analysis.metrics import along_run, cancellation, counts, covertness, detectors, goodput, speed
from analysis.metrics.correlation import Correlation
from analysis.metrics.crosstab import Crosstab
from analysis.metrics.radio_health import health
from analysis.metrics.room_gains import followed_share, measured_gains, measured_series
from analysis.scoring.best_placed import best_placed
from analysis.scoring.covertness import best_test, measured_covertness, with_captures, with_clean_slots, with_divergence
from analysis.scoring.existence import Existence
from analysis.scoring.joint import CAPTURE_PREFIX, Receiver, as_only_warden, joint_scores, with_prefix_taken_off
from analysis.scoring.message import OnExistence, about_message, measured_message, on_existence
from analysis.scoring.physical import physical
from analysis.scoring.room import room_summary
from analysis.scoring.run_notes import run_notes
from analysis.scoring.sinr import judge_sinr
from analysis.scoring.sources import emulated_phi, sources_of
from analysis.scoring.summary import (
    Bound,
    CovertnessSummary,
    Interference,
    MessageSummary,
    MetricSummary,
    RunSummary,
    SinrSummary,
    Verdict,
    WardenSummary,
)
from analysis.scoring.verdict import compare, slots_needed, worst
from analysis.scoring.wardens import left_out, warden_scores
from analysis.storage.columns import LazyColumn, lazy_rows
from analysis.storage.run_reader import Run
from analysis.storage.spool import spooled
from analysis.theory.bounds import array_error
from analysis.theory.prediction import Prediction
from analysis.theory.room import RoomTheory
from analysis.theory.select import predict
from configs.building.derived import source_of
from configs.coding import block_format
from configs.detectors import EMISSIONS, emissions_column, name_of
from configs.laws_in_use import has_memory, must_fade
from configs.schema import Settings


class Scored:
    """`table` has all the slots and `rows` the valid ones, as lazy columns: memory does not grow with the run.

    `theory` is at the run's n and `limit` as n → ∞, both with any calibrated values.
    `rows` leaves out the slots in which any of the columns `without` is not 0. With a `warden`, the run is scored as if
    he were its only one.
    """

    def __init__(self, run: Run, without: tuple[str, ...] = (), warden: str | None = None) -> None:
        self.run, self.settings, self._left_out = run, run.manifest.settings.with_measured(run.manifest.heard), without
        self.table, self._warden = lazy_rows(run.columns), warden
        self.rows = {}
        if self.table:
            kept = reduce(lambda kept, name: kept & ~(self.table[name] > 0), without, self.table["valid"])
            self.table = as_only_warden(self.table, warden) if warden else self.table
            self.rows = counts.subset(self.table, spooled(kept))
        self.rows |= {name: spooled(self.rows[name]) for name in counts.OUTCOMES if name in self.rows}
        self.valid_slots = len(self.rows["slot"]) if self.rows else 0
        given, self.scenario = run.manifest.as_calibrated(), run.manifest.scenario
        given = given.with_measured(run.manifest.means_at(warden)) if warden else given
        self._has_measured_gains = self.scenario.measures_gains and self.valid_slots > 0
        self._gains = measured_gains(self.rows, given) if self._has_measured_gains else self.rows
        self.theory, self.limit = (self._predicted(given, n) for n in (given.frame.n, math.inf))
        self.theory.share_against_q = min(run.manifest.slots_against_q / max(run.slots, 1), 1)
        # Without Willie, a room's gains to him were not measured. Theory for him is then by their law.
        self._at_willie = (self.theory, self.limit)
        if not self.scenario.has_warden:
            self._at_willie = predict(given, given.frame.n), predict(given, math.inf)
        self.correlation = Correlation.of(self.rows, must_fade(given))

    def _predicted(self, given: Settings, n: float) -> Prediction:
        if not self._has_measured_gains:
            return predict(given, n, self._gains)
        radios, path = self.run.manifest.radios, self.scenario.path("ab")
        reciprocity, error_hz = (
            radios.measured(x) if radios else math.nan for x in ("reciprocity", "carrier_error_hz")
        )
        return RoomTheory(
            given, n, self._gains, followed_share(path, reciprocity), 0 if math.isnan(error_hz) else error_hz
        )

    @cached_property
    def alone(self) -> dict[str, "Scored"]:
        """Each of several wardens, by himself. It is empty unless there are several."""
        names = [] if self._warden else self.scenario.taking("listens")
        return {name: Scored(self.run, self._left_out, name) for name in names if len(names) > 1}

    @property
    def scores(self) -> dict[str, detectors.Score]:
        """The scores of the wardens that can be judged, by name."""
        return {name: score for name, score in self._all_scores.items() if not score.fault}

    @cached_property
    def wardens(self) -> dict[str, detectors.Judged]:
        """How each of those did."""
        known = {f"{own}: {name}": judged for own, each in self.alone.items() for name, judged in each.wardens.items()}
        return {
            name: known.get(name) or detectors.judge(score, self.rows["sent"], self.correlation)
            for name, score in self.scores.items()
        }

    @cached_property
    def room_series(self) -> dict[str, LazyColumn]:
        """In a room, each link's measured gain, slot by slot."""
        return measured_series(self.rows, self.settings)

    @cached_property
    def summary(self) -> RunSummary:
        manifest, point, rows = self.run.manifest, self.theory.point, self.rows
        metrics, block = self._metrics, block_format(self.settings.frame, point.rate)
        summary: RunSummary = {
            "status": manifest.status,
            "error": manifest.error,
            "folder": str(self.run.folder.absolute()),
            "slots": self.run.slots,
            "valid_slots": self.valid_slots,
            "samples_per_second": speed.samples_per_second(manifest),
            "radio_samples_per_second": speed.radio_samples_per_second(manifest),
            "verdict": self._verdict,
            "slots_needed": self._slots_needed(),
            "covertness": about_message(with_captures(self._worse_covertness, manifest.captures), self._message),
            "along_run": self._along_run(),
            "best_test": best_test(self._at_willie[0]),
            "coherence_slots": self.correlation.coherence,
            "q": point.q,
            "rate": point.rate,
            "transmit_probability": point.transmit_probability,
            "medium": self.scenario.description,
            "resumable": not source_of(self.scenario),
            "theory_basis": self.theory.basis,
            "metrics": metrics,
            "normal_block_error": self.theory.normal_block_error,
            "sinr": self._sinr,
            "interference": self._interference,
            "detectors": self._detectors(),
            "wardens": {name: self._warden_summary(name) for name in self.alone},
            "best_placed": self._best_placed(),
            "array_bound": array_error(self.theory.settings),
            "message": self._message,
            **self._on_existence(),
            "goodput": None,
            "block_errors": None,
            "file": None,
            "health": health(self.table, rows, self.settings, self.correlation),
            "cancellation": cancellation.stages(rows, point.q, point.noise_b, emulated_phi(manifest)),
            "sources": sources_of(manifest),
            "room": None,
            "physical": None,
            "captures": [capture.model_dump() for capture in manifest.captures],
            "notes": [],
        }
        if self._has_measured_gains:
            summary["room"] = room_summary(self.room_series, self.theory.settings, self.correlation)
        if "crc_ok" in rows:
            summary["goodput"] = goodput.goodput(rows, block, point.transmit_probability, self.correlation)
            summary["block_errors"] = goodput.block_errors(rows, self.correlation)
        if manifest.radios:
            on_air = self.valid_slots if manifest.captures else self.run.slots  # Bob lost no slot to its gaps.
            told = manifest.radios.units_dbm, on_air, self.valid_slots, metrics["ect"], summary["goodput"]
            summary["physical"] = in_dbm = physical(self.theory.settings, *told)
            if manifest.captures:  # Nothing tells what a capture's full scale is in dBm.
                in_dbm["powers"].pop("noise_w", None)
        if manifest.file:
            best_share = metrics["ect"]["limit"] / point.rate * point.transmit_probability
            told_of_file = self.run.slots, best_share, self.table["sent"].count_nonzero() if self.table else 0
            summary["file"] = goodput.file_summary(manifest.file, self.run.folder, block, *told_of_file)
        faults = {name: score.fault for name, score in self._all_scores.items() if score.fault}
        return summary | {"notes": run_notes(manifest, summary, rows, self.correlation, faults)}

    def _warden_summary(self, name: str) -> WardenSummary:
        alone, node = self.alone[name], self.scenario.nodes[name]
        metrics = {metric: alone._metrics[metric] for metric in counts.OF_WILLIE}
        return WardenSummary(
            position=list(node.position) if node.position else None,
            lambda_aw=alone.theory.point.lambda_aw,
            lambda_bw=alone.theory.point.lambda_bw,
            metrics=metrics,
            verdict=worst(metric["verdict"] for metric in metrics.values()),
            covertness=with_clean_slots(alone._covertness, self.clean.alone[name]._covertness),
        )

    def _best_placed(self) -> Bound | None:
        if not (self.alone and self.valid_slots):
            return None
        return best_placed([each.rows for each in self.alone.values()], self.theory.settings, self.correlation)

    @cached_property
    def _outcomes(self) -> Crosstab:
        return counts.tabulate(self.rows, self.correlation)

    @cached_property
    def _counts(self) -> dict[str, np.ndarray]:
        return counts.count_in(self._outcomes) if self.valid_slots else counts.count({})

    @cached_property
    def _metrics(self) -> dict[str, MetricSummary]:
        effects = counts.design_effects_in(self._outcomes) if self.valid_slots else None
        measured = counts.estimates(self._counts, self.theory.point.rate, effects)
        metrics = compare(measured, self._counts, self.theory, self.limit)
        if not self.scenario.has_warden:
            unmeasured = compare(measured, self._counts, *self._at_willie)
            metrics |= {name: unmeasured[name] for name in counts.OF_WILLIE}
        if counts.signal_is_missing(self.rows, self.theory.point.q):
            metrics["outage"]["verdict"] = metrics["ect"]["verdict"] = "disagrees"
        return metrics

    @property
    def _judged(self) -> dict[str, MetricSummary]:
        """The metrics that the run set out to measure."""
        unmeasured = () if self.scenario.has_warden else counts.OF_WILLIE
        return {name: metric for name, metric in self._metrics.items() if name not in unmeasured}

    @property
    def _verdict(self) -> Verdict:
        verdicts = [metric["verdict"] for metric in self._judged.values()]
        verdicts += [each._metrics[name]["verdict"] for each in self.alone.values() for name in counts.OF_WILLIE]
        if self._has_measured_gains and not self.settings.alice.is_silent:
            verdicts.append(self._sinr["verdict"] if self._sinr else "inconclusive")
        return worst(verdicts)

    @cached_property
    def clean(self) -> "Scored":
        """The same run without the slots that others' bursts hit at a warden. Nothing at Bob chooses among those."""
        at_wardens = [f"others_{name}" for name in self.scenario.taking("listens")]
        return self._without(*(at_wardens if "others_willie" in self.rows else ["interfered"]))

    def _without(self, *columns: str) -> "Scored":
        hit = tuple(column for column in columns if column in self.rows and self.rows[column].any())
        return Scored(self.run, hit) if hit else self

    @cached_property
    def _sinr(self) -> SinrSummary | None:
        clean = self._without("interfered")
        if not clean._has_measured_gains:
            return None
        return judge_sinr(clean.rows, clean._gains, clean.theory, clean.correlation)

    @cached_property
    def _interference(self) -> Interference | None:
        if not (hit := self.rows["interfered"].count_nonzero() if "interfered" in self.rows else 0):
            return None
        verdicts = self._covertness, self.clean._covertness
        return Interference(slots=hit, share=hit / self.valid_slots, all_slots=verdicts[0], clean_slots=verdicts[1])

    @property
    def _worse_covertness(self) -> CovertnessSummary:
        return with_clean_slots(self._covertness, self.clean._covertness)

    def _slots_needed(self) -> int | None:
        if self._verdict != "inconclusive":
            return None
        if self.valid_slots < self.correlation.least_slots:
            needed = 1.5 * self.correlation.least_slots  # A short run underrates how long its fades last.
        else:
            undecided = {name: metric for name, metric in self._judged.items() if metric["verdict"] == "inconclusive"}
            each = [slots_needed(name, metric, self._counts, self.theory) for name, metric in undecided.items()]
            each += [
                slots_needed(name, alone._metrics[name], alone._counts, alone.theory)
                for alone in self.alone.values()
                for name in counts.OF_WILLIE
                if alone._metrics[name]["verdict"] == "inconclusive"
            ]
            needed = max(each, default=4 * self.valid_slots)  # For the SINR alone, that halves its intervals.
        if self.valid_slots:
            needed *= self.run.slots / self.valid_slots
        return int(float(f"{needed:.2g}")) if math.isfinite(needed) else None

    @cached_property
    def _all_scores(self) -> dict[str, detectors.Score]:
        if not (self.valid_slots and self.scenario.has_warden):
            return {}
        captures, given = self.run.manifest.captures, self.theory.settings
        receivers = [
            Receiver(name, each.rows, each.theory.settings, each._all_scores) for name, each in self.alone.items()
        ]
        for number, capture in enumerate(captures if len(captures) > 1 else (), 1):
            own, heard = (
                with_prefix_taken_off(self.rows, CAPTURE_PREFIX.format(number)),
                given.with_measured(capture.model),
            )
            receivers.append(Receiver(capture.name, own, heard, warden_scores(own, heard, self._gains_move)))
        return joint_scores(self.rows, receivers) if receivers else warden_scores(self.rows, given, self._gains_move)

    @property
    def _gains_move(self) -> bool:
        """Whether the pilots show a memory that the settings need not state."""
        return bool(self.correlation.coherence and self.run.manifest.radios)

    @cached_property
    def best_windows(self) -> along_run.Windows | None:
        """The error of the best warden, window by window."""
        if not (best := self.wardens.get(self._covertness["warden"])):
            return None
        return along_run.windows(best.alarms, self.rows["sent"], self.rows["slot"], self.scenario.frame_seconds)

    @cached_property
    def existence(self) -> Existence | None:
        """Of these rows. Fitting `learned` again, without other slots, is worth its time only for a message."""
        if not (self._all_scores and self.rows["sent"].any()):
            return None
        wanted = {
            name: score
            for name, score in self.scores.items()
            if self.run.manifest.is_one_message or not (score.by_itself and score.features)
        }
        scores = {name: alone.values for name, score in wanted.items() if (alone := score.alone) and not alone.fault}
        settings = self.theory.settings
        log_ratio = None if has_memory(settings) or self.scenario.measures_gains else self._log_ratio
        return Existence(self.rows, self.run.slots, scores, settings, self.correlation, log_ratio)

    @cached_property
    def _log_ratio(self) -> LazyColumn:
        """Willie's best test on each slot's T."""
        if self._likelihood in self.scores:
            return self.scores[self._likelihood].values
        return spooled(covertness.likelihood_scores(self.rows, self.theory.settings))

    @cached_property
    def _message(self) -> MessageSummary | None:
        if not self.run.manifest.is_one_message:
            return None
        return measured_message(
            self.clean.existence, self.run.manifest, self.table, self._unscored_on_message, self._delivered
        )

    @property
    def _unscored_on_message(self) -> list[str]:
        """`memory` adds nothing to the best test on T there. A user's warden who needs other slots cannot run."""
        memory = name_of("memory", self.settings.willie.detectors)
        unable = [
            name
            for name, score in self.scores.items()
            if score.by_neighbours and not score.by_itself and name.rpartition(": ")[2] != memory
        ]
        is_heard = emissions_column("seconds") in self.table and not self.settings.jammer.is_on
        unheard = [EMISSIONS] if self.scenario.radios and not is_heard else []
        return [*self.clean._covertness["unscored"], *unable, *unheard]

    @cached_property
    def _delivered(self) -> float:
        """The bytes that reached Bob: those that he decoded, or with no code those of slots without outage."""
        if not self.rows:
            return 0.0
        arrived = self.rows["crc_ok"] & self.rows["sent"] if "crc_ok" in self.rows else self.rows["decoded"]
        return arrived.count_nonzero() * self.theory.point.rate * self.settings.frame.n / 8

    def _on_existence(self) -> OnExistence:
        found, per_slot = self.clean.existence, self._delivered / max(self.valid_slots, 1)
        return on_existence(
            found, self.table, self.clean._all_scores, self.theory.settings, self.clean.correlation, per_slot
        )

    def _along_run(self) -> along_run.AlongRun | None:
        best, seconds = self._covertness, self.scenario.frame_seconds
        return self.best_windows and along_run.along_run(best["warden"], self.best_windows, seconds, best["xi_needed"])

    @property
    def _likelihood(self) -> str:
        """The name of the built-in one. A user's own warden may have taken the plain name."""
        return name_of("likelihood", self.settings.willie.detectors)

    def _detectors(self) -> dict[str, detectors.DetectorSummary]:
        judged = {name: warden.summary for name, warden in self.wardens.items()}
        if self._likelihood in judged:
            judged[self._likelihood]["theory"] = self.theory.best_test_error()
        return {name: judged.get(name, detectors.UNJUDGED) for name in self._all_scores}

    @cached_property
    def _tallies(self) -> list[covertness.Tally]:
        """Of every rule of every warden."""
        model = self.theory.settings.model

        def tally(name: str, alarms: LazyColumn) -> covertness.Tally:
            return covertness.tally(name, alarms, self.rows, model, self.correlation)

        tallies = [
            one._replace(warden=f"{own}: {one.warden}") for own, each in self.alone.items() for one in each._tallies
        ]
        counted = {one.warden for one in tallies}
        tallies += [
            tally(name, w.alarms).widened(w.fit_effect) for name, w in self.wardens.items() if name not in counted
        ]
        # A threshold that is fitted on few slots is a weak one, so those that need no fitting count too.
        if "radiometer" in self.scores:
            tallies.append(tally("radiometer", covertness.usual_level(self.rows, self.theory.settings) > 1))
        if self._likelihood in self.scores:
            tallies.append(tally(self._likelihood, self.scores[self._likelihood].values > 0))
        elif "radiometer" in self.scores and self.settings.willie.strongest:
            # Against uniform AN, the best test is a radiometer tuned for n.
            tallies.append(tally("radiometer", self._log_ratio > 0))
        return tallies

    @cached_property
    def _covertness(self) -> CovertnessSummary:
        tallies, unscored = self._tallies, [name for name in self._all_scores if name not in self.scores]
        summary = measured_covertness(
            tallies, self.theory.settings, unscored + left_out(self.settings, self._gains_move)
        )
        summary = with_divergence(summary, self._at_willie[0]) if self.scenario.has_warden else summary
        return summary | {"has_warden": self.scenario.has_warden, "emulated": bool(self.scenario.passes)}
