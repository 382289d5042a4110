"""What `cipc plan` prints. Its keys are public: docs/room.md gives them."""

import math
from collections.abc import Iterator
from typing import TypedDict

from analysis.scoring.covertness import design_notes, target_notes
from analysis.scoring.idle_settings import Use, idle_notes
from analysis.scoring.message import beside_slots_notes, predicted_message
from analysis.scoring.physical import power_basis
from analysis.scoring.room import LEAST_INVERTED_SHARE, ageing_advice, fading_notes
from analysis.scoring.summary import Lasting, MessageSummary
from analysis.theory.equal_covertness import best_rate
from analysis.theory.select import predict
from analysis.theory.with_memory import memory_error
from configs.building import scenario_of
from configs.gain_advice import gain_advice
from configs.geometry import FILL_TAPER, FILLED_WIDTH
from configs.laws.constraint import constraint_weight, xi_needed
from configs.laws.doppler import coherence_periods
from configs.laws_in_use import has_memory, power_rule, trust_of
from configs.names import ends_of
from configs.radios import pluto
from configs.scenario import Scenario, Stream
from configs.schema import Settings
from testbed.calibration.gains import LEAST_BEACON_SNR_DB, beacon_links, best_gains, with_best_gains
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import best_known, calibrated_model
from testbed.calibration.units import resolve
from testbed.hardware.doctor import check_link
from testbed.planning.budget import Budget, Link
from testbed.planning.forecast import Forecast, forecast

# An optimal Q sits on its constraint.
XI_TOLERANCE = 0.002
MOST_OUTAGE = 0.9
LEAST_SENT_SHARE = 0.001
MOST_MINUTES = 24 * 60


class PlanSummary(TypedDict):
    """The tables are empty on a loopback with no room, which has no radios."""

    feasible: bool
    reasons: list[str]
    q: float
    rate: float
    transmit_probability: float
    message: MessageSummary
    lasts: dict[str, Lasting]
    xi: float
    outage: float
    p_c: float
    inverted_share: float
    with_circulators: dict[str, float] | None
    bits_per_second: float
    minutes: float
    slots: float
    pilot_age_ms: float
    coherence_ms: float
    link_budget: dict[str, Link]
    powers_dbm: dict[str, float]
    radiated_dbm: dict[str, float]
    headroom_db: dict[str, float]
    gains: dict[str, float]
    notes: list[str]


def summarise_plan(asked: Settings) -> PlanSummary:
    """It touches no radio, and knows nothing of the virtual bench's hidden errors."""
    settings = resolve(asked)
    scenario = scenario_of(settings)
    calibration = _expected_of(settings) if scenario.sounding else None
    budget = Budget(settings, calibration) if calibration else None
    settings = calibration.applied_to(settings) if calibration else settings
    given = settings.with_measured(calibrated_model(settings))
    expected, point, seconds = forecast(given, calibration), given.model.point(), scenario.frame_seconds
    bits = point.rate * settings.frame.n * (1 - expected.outage) * expected.p_c * point.transmit_probability
    reasons = [*_radio_reasons(settings, budget), *_link_reasons(given, expected)]
    message, lasts = predicted_message(given)
    circulated = _with_circulators(given, calibration) if calibration else None
    notes = [
        *_about_room(given, calibration, expected, circulated),
        *_notes(given, expected, budget),
        *beside_slots_notes(settings),
        *target_notes(given, "model.q" in asked.model.optimal),
        *idle_notes([asked], Use("iq")),
    ]
    return {
        "feasible": not reasons,
        "reasons": reasons,
        "q": point.q,
        "rate": point.rate,
        "transmit_probability": point.transmit_probability,
        "message": message,
        "lasts": lasts,
        "xi": expected.xi,
        "outage": expected.outage,
        "p_c": expected.p_c,
        "inverted_share": expected.inverted_share,
        "with_circulators": circulated,
        "bits_per_second": bits / seconds,
        "minutes": expected.slots * seconds / 60,
        "slots": int(float(f"{expected.slots:.2g}")) if math.isfinite(expected.slots) else math.inf,
        "pilot_age_ms": scenario.pilot_age_ms if scenario.radios else math.nan,
        "coherence_ms": _coherence_ms(scenario) if scenario.measures_gains else math.nan,
        "link_budget": budget.links() if budget else {},
        "powers_dbm": budget.powers_dbm() if budget else {},
        "radiated_dbm": budget.radiated_dbm() if budget else {},
        "headroom_db": budget.headroom_db() if budget else {},
        "gains": best_gains(calibration, settings) if calibration else {},
        "notes": notes + (design_notes(given, given.frame.n) if "model.q" in asked.model.optimal else []),
    }


def _expected_of(settings: Settings) -> Calibration:
    """A stored calibration keeps its gains. Otherwise automatic ones are as they would be chosen."""
    is_measured = settings.radio.calibration not in (None, "off")
    return best_known(settings) if is_measured else with_best_gains(best_known(settings), settings)


def _with_circulators(settings: Settings, calibration: Calibration) -> dict[str, float] | None:
    """The forecast for the same radios and the same isolation, if they have separate antennas now."""
    if scenario_of(settings).path("ab").reciprocity == 1:
        return None
    joined = settings.replace({"room.antennas": "circulator", "alice.trust": "auto"})
    found = forecast(joined, calibration.model_copy(update={"reciprocity": None}))
    return {"xi": found.xi, "outage": found.outage, "inverted_share": found.inverted_share}


def _about_room(
    settings: Settings, calibration: Calibration | None, expected: Forecast, circulated: dict[str, float] | None
) -> Iterator[str]:
    if circulated:
        yield (
            f"With separate antennas Alice follows {trust_of(settings):.0%} of her pilot's fading. With circulators of "
            f"the same isolation, {circulated['inverted_share']:.0%} of her slots would land within 1 dB of Q instead "
            f"of {expected.inverted_share:.0%}, and the outage would be {circulated['outage']:.3f} instead of "
            f"{expected.outage:.3f}."
        )
    if busy := max(calibration.busy.values() if calibration else (), key=lambda each: each.share, default=None):
        yield f"The figures allow for others on the air for {100 * busy.share:.3g}% of the time, in {busy.description}."
    described = bursts.share if (bursts := scenario_of(settings).bursts) else 0.0
    if calibration and described and not math.isclose(described, busy.share if busy else 0, rel_tol=0.3):
        yield f"room.busy_share = {described:g} has no effect on this plan, which takes the band as it was calibrated."
    if calibration and calibration.has_lost_willie(settings):
        yield "Willie has moved since the calibration. His links here go by the path loss, and a run measures them."
    yield from fading_notes(settings)


def _coherence_ms(scenario: Scenario) -> float:
    if (path := scenario.path("ab")).traced:
        return math.nan
    return 1e3 * coherence_periods(path.spectrum) / path.doppler_hz if path.doppler_hz else math.inf


def _radio_reasons(settings: Settings, budget: Budget | None) -> Iterator[str]:
    if not budget:
        return
    radios = scenario_of(settings).radios
    yield from budget.scaling.misfits
    for link in beacon_links(settings):
        if (short := LEAST_BEACON_SNR_DB - budget.beacon_snr_db(link)) > 0:
            sender, ear = ends_of(link)
            advice = gain_advice(radios[sender], "tx", math.ceil(short), "move the two closer")
            yield f"{ear}'s radio would lose {sender}'s beacons in its noise, by {math.ceil(short)} dB. {advice}"
    if radios["bob"].realtime or scenario_of(settings).bench:
        yield from (finding.text for finding in check_link(radios["bob"]))


def _link_reasons(settings: Settings, expected: Forecast) -> Iterator[str]:
    scenario = scenario_of(settings)
    seconds, has_places = scenario.frame_seconds, scenario.nodes["bob"].position is not None
    if expected.inverted_share < LEAST_INVERTED_SHARE and power_rule(settings).lands_at_q:
        path, pace = scenario.path("ab"), ""
        if path.spectrum == "clarke" and not path.traced:
            pace = f": at {path.doppler_hz:g} Hz of Doppler her gain holds for {_coherence_ms(scenario):.3g} ms"
        yield (
            f"Only {expected.inverted_share:.0%} of Alice's slots would reach Bob within 1 dB of Q{pace}. "
            + ageing_advice(settings)
        )
    if expected.outage > MOST_OUTAGE and not settings.alice.is_silent:
        closer = ", move Alice closer to Bob, or find circulators with more isolation" if has_places else ""
        yield (
            f"{expected.outage:.0%} of Alice's slots would be lost at Bob. Lower model.rate from "
            f"{settings.model.rate:.3g} to {0.8 * best_rate(predict(settings, math.inf)):.2g}{closer}."
        )
    if settings.message.xi:  # Its design says how seldom she sends, and for how long.
        return
    if expected.p_c * settings.model.p < LEAST_SENT_SHARE:
        model = settings.model
        yield (
            f"Alice would hardly ever send. Raise model.pa_max from {model.pa_max:.3g} to above model.q = "
            f"{model.q:.3g}, or raise model.transmit_probability from {model.transmit_probability:g}."
        )
    elif expected.slots * seconds / 60 > MOST_MINUTES:
        faster = ", or keep the room moving" if has_places else ""
        yield f"A verdict would take over a day of air time. Raise run.margin from {settings.run.margin:g}{faster}."


def _notes(settings: Settings, expected: Forecast, budget: Budget | None) -> Iterator[str]:
    model, is_measured = settings.model, settings.radio.calibration not in (None, "off")
    weight = float(constraint_weight(model.constraint, model.p * expected.p_c))
    xi = expected.xi
    if has_memory(settings) and not (settings.alice.is_silent or settings.message.xi):
        xi = min(xi, remembering := memory_error(settings, cycles=300))
        yield f"xi is the radiometer's. A warden who remembers other slots should have about {remembering:.2f}."
    if xi < (needed := xi_needed(model.constraint, model.epsilon, weight)) - XI_TOLERANCE and not settings.message.xi:
        yield (
            f"The link would not be covert: Willie's total error would be {xi:.3g}, and the constraint needs "
            f"at least {needed:.3g}. Lower model.q from {model.q:.3g}."
        )
    if settings.run.slots < 0.8 * expected.slots < math.inf and not settings.message.xi:
        yield (
            f"run.slots is {settings.run.slots:,}, which may be too few for a verdict. "
            f"Raise it to about {float(f'{expected.slots:.2g}'):,.0f}."
        )
    if not (is_rehearsed := scenario_of(settings).measures_gains):
        yield "With no [room] these figures come from theory: they leave out the pilot's age and the flaws of [air]."
    elif not settings.willie.tracking:
        yield "xi is for a Willie who tracks his gain. With willie.tracking = false the radiometer's will be higher."
    if is_rehearsed and not (scenario_of(settings).path("ab").doppler_hz or is_measured):
        yield "In a still room each gain is constant, and may be 20 dB below its mean. Calibrate to measure it."
    if not budget:
        yield "This loopback has no radios, and so no link budget. Start from the preset lab for one."
        return
    yield power_basis(settings)
    if isinstance(medium := scenario_of(settings).medium, Stream) and medium.cover:
        radio = settings.radio
        reach_hz = (
            abs(radio.offset_hz) + (FILLED_WIDTH + FILL_TAPER) / 2 * radio.sample_rate_hz / radio.samples_per_symbol
        )
        yield f"With Bob's cover, the transmitters take the {reach_hz / 1e3:.0f} kHz on each side of the carrier."
    simulation = scenario_of(settings).simulation or scenario_of(settings).bench
    if simulation and (profile := simulation.bench.profile) != "realistic":
        yield f"This is for virtual Plutos of the {profile} profile. For real ones, set bench.profile = realistic."
    if simulation and simulation.flaws and is_rehearsed:
        names = ", ".join(f"air.{name}" for name in simulation.flaws)
        yield f"These figures leave out {names}, but for what a radio.calibration has measured. A run shows the rest."
    if not is_measured:
        yield (
            f"Nothing here was measured. A real radio's headroom and SINR may be {2 * pluto.TOLERANCE_DB:g} dB off, "
            "which affects the outage most. Run cipc calibrate, and plan again with radio.calibration."
        )
