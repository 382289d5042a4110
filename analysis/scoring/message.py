"""How long Alice lasts, and the verdict on a whole message."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypedDict

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.emissions import Emissions, emissions, error_of, has_listened, scores_after
from analysis.metrics.intervals import Estimate
from analysis.metrics.multi_slot import NO_FIGURE, Watch
from analysis.metrics.sequential import Sequential, sequential
from analysis.scoring.covertness import beyond_one_t
from analysis.scoring.existence import Existence, Finding, best
from analysis.scoring.summary import CovertnessSummary, Lasting, MessageSummary
from analysis.storage.columns import Rows
from analysis.storage.manifest import Capture, Manifest
from analysis.theory.message_design import carried_bytes, lost_share
from analysis.theory.multi_slot import SlotRatios, crossing, sending_share
from analysis.theory.select import predict
from configs.building import scenario_of
from configs.detectors import EMISSIONS
from configs.laws.constraint import xi_needed
from configs.scenario import Stream
from configs.schema import Settings

LEVELS = (0.9, 0.5)
# A design sits on its limit, as nearly as its search can tell.
THEORY_TOLERANCE = 1e-4


class OnExistence(TypedDict):
    """The keys of a run's summary that say how soon Willie knows of Alice."""

    existence: dict[str, list[Watch]]
    lasts: dict[str, Lasting] | None
    lasts_by_slots: dict[str, Lasting] | None
    emissions: Emissions | None
    sequential: Sequential | None


def on_existence(
    found: Existence | None,
    table: Rows,
    wardens: Iterable[str],
    settings: Settings,
    correlation: Correlation,
    bytes_per_slot: float,
) -> OnExistence:
    """`table` has all the slots of a run. Nothing is `found` in one that has no Willie, or no slot of Alice's."""
    heard = emissions(table) if table else None
    if not found:
        return OnExistence(
            existence={name: [] for name in wardens}, lasts=None, lasts_by_slots=None, emissions=heard, sequential=None
        )
    curve = {slots: best([each, *_by_emissions(table, slots)]) or each for slots, each in found.curve.items()}
    by_slots = lasts(found.curve, settings, bytes_per_slot)
    warden = by_slots["0.5"]["warden"]
    told = settings.willie.false_alarms, correlation, scenario_of(settings).frame_seconds
    return OnExistence(
        existence={name: list(found.watches(name)) for name in (*wardens, found.best_on_t)},
        lasts=lasts(curve, settings, bytes_per_slot),
        lasts_by_slots=by_slots,
        emissions=heard,
        sequential=sequential(warden, found.tests[warden], *told) if warden in found.tests else None,
    )


def measured_message(
    found: Existence | None, manifest: Manifest, table: Rows, unscored: Sequence[str], delivered: float
) -> MessageSummary:
    """Of a whole run, whose `table` has all its slots. Its bytes are its file's, or else those `delivered`."""
    slots, file = len(table["slot"]) if table else 0, manifest.file
    findings = [Finding("likelihood", NO_FIGURE, "counted")]
    if found:
        # Where her count ended the run, the next such message would be as likely longer as shorter.
        quota = file.quota if file and file.quota == table["sent"].count_nonzero() else None
        findings = found.findings(slots, quota / found.sends if quota else None)
    findings += [*_by_emissions(table, slots), *_by_each_alone(manifest.captures)]
    unscored = [*unscored, *(f"a sound capture for {each.name}" for each in manifest.captures if each.faults)]
    size = file.bytes if file else manifest.settings.message.bytes if manifest.captures else None
    return judged_message(findings, unscored, manifest.settings, slots, delivered if size is None else size)


def message_xi_needed(settings: Settings) -> float:
    """`message.xi`, or else what the constraint needs where Alice is as likely to exist as not."""
    return settings.message.xi or xi_needed(settings.model.constraint, settings.model.epsilon, 0.5)


def lasts(curve: Mapping[int, Finding], settings: Settings, bytes_per_slot: float) -> dict[str, Lasting]:
    """By each of the LEVELS. `curve` has the best warden over rising numbers of slots."""
    slots, findings = np.array(list(curve), float), list(curve.values())
    errors = np.array([each.xi for each in findings]).T
    found = {}
    for level in LEVELS:
        measured, low, high = (crossing(slots, each, level) for each in errors)
        if math.isinf(measured) and np.isnan(errors[0]).any():
            measured = math.nan
        finder = findings[min(int(np.searchsorted(slots, measured, "right")), len(findings) - 1)]
        found[str(level)] = _lasting(
            Finding(finder.warden, Estimate(measured, low, high), finder.basis), settings, bytes_per_slot
        )
    return found


def judged_message(
    findings: Sequence[Finding],
    unscored: Sequence[str],
    settings: Settings,
    slots: int,
    size: float,
    tolerance: float = 0.0,
) -> MessageSummary:
    """For `size` bytes in so many slots. While any warden is `unscored`, the limit is not known to be met."""
    surest, needed = best(list(findings)) or findings[0], message_xi_needed(settings)
    summary = MessageSummary(
        verdict="undecided",
        xi=surest.xi.measured,
        low=surest.xi.low,
        high=surest.xi.high,
        xi_needed=needed,
        warden=surest.warden,
        basis=surest.basis,
        slots=slots,
        seconds=slots * scenario_of(settings).frame_seconds,
        bytes=size,
        wardens={
            each.warden: {"xi": each.xi.measured, "low": each.xi.low, "high": each.xi.high, "basis": each.basis}
            for each in findings
        },
        unscored=list(unscored),
    )
    if surest.xi.high < needed - tolerance:
        summary["verdict"] = "violated"
    elif surest.xi.low >= needed - tolerance and not unscored:
        summary["verdict"] = "met"
    return summary


def about_message(covertness: CovertnessSummary, message: MessageSummary | None) -> CovertnessSummary:
    """With the verdict on the whole `message` in place of that on each slot, if there is one to judge."""
    covertness = covertness | {"slot_verdict": covertness["verdict"]}
    return covertness | {"verdict": message["verdict"], "scope": "message"} if message else covertness


def predicted_message(settings: Settings) -> tuple[MessageSummary, dict[str, Lasting]]:
    """In theory, for `run.slots` independent slots of `frame.n` symbols, against Willie's best test on T."""
    theory, slots = predict(settings, settings.frame.n), settings.run.slots
    ratios, sends = SlotRatios.of(theory), sending_share(theory)
    lost = lost_share(predict(settings, math.inf), theory.point.rate)
    per_slot = carried_bytes(settings, 1, sends, 1.0 if settings.alice.is_silent else lost)
    xi, size = float(ratios.error(sends, slots)), settings.message.bytes if settings.message.xi else None
    finding = Finding("likelihood", Estimate(xi, xi, xi), "theory")
    lasting = {
        str(level): _lasting(finding._replace(xi=Estimate(*[ratios.lasting(sends, level)] * 3)), settings, per_slot)
        for level in LEVELS
    }
    unscored = beyond_one_t(settings)
    return judged_message([finding], unscored, settings, slots, size or slots * per_slot, THEORY_TOLERANCE), lasting


def beside_slots_notes(settings: Settings) -> list[str]:
    """What a forecast of how long Alice lasts leaves out on radios."""
    if settings.alice.absent:
        return []
    if settings.leak.tone:
        return ["How long Alice lasts is by her slots alone. The tone of leak.tone gives her away sooner."]
    if not isinstance(stream := scenario_of(settings).medium, Stream):
        return []
    if stream.hides_probes and stream.hides_idle:
        return ["How long Alice lasts is by her slots alone. Her calibration is open, so make it before Willie comes."]
    return [
        "How long Alice lasts is by her slots alone. Here her radio gives her away as it starts, which message.xi "
        "cures in a room."
    ]


def _lasting(found: Finding, settings: Settings, bytes_per_slot: float) -> Lasting:
    slots, low, high = found.xi
    return Lasting(
        slots=slots,
        low=low,
        high=high,
        seconds=slots * scenario_of(settings).frame_seconds,
        bytes=slots * bytes_per_slot if bytes_per_slot else 0.0,
        warden=found.warden,
        basis=found.basis,
    )


def _by_emissions(table: Rows, slots: int) -> list[Finding]:
    """That of the warden on her emissions, if he ran."""
    return [Finding(EMISSIONS, error_of(scores_after(table, slots)), "heard")] if has_listened(table) else []


def _by_each_alone(captures: Sequence[Capture]) -> Iterator[Finding]:
    """Over all of its own slots, a capture may show more than in those that it shares with the others."""
    for capture in captures:
        if (message := (capture.alone or {}).get("message")) and message["xi"] is not None:
            xi = Estimate(*(message[key] for key in ("xi", "low", "high")))
            yield Finding(f"{capture.name}: {message['warden']}", xi, message["basis"])
