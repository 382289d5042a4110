"""Calibrating radios: an open sounding, then the two controls. It first chooses any automatic gains, and in a room it
listens to the band before that.
"""

import logging
from functools import partial
from pathlib import Path

import numpy as np

from analysis.metrics import counts
from analysis.metrics.interference import BurstMarker
from configs.arrays import Columns
from configs.building import scenario_of
from configs.building.derived import for_calibration
from configs.errors import Failure
from configs.keying import Key
from configs.names import WARDENS
from configs.schema import Settings
from testbed.calibration.band import survey_band
from testbed.calibration.gain_search import chosen_for, search_gains
from testbed.calibration.gains import best_gains
from testbed.calibration.record import WILLIES_PLACE, Busy, Calibration, Step
from testbed.calibration.scaling import BEACON_POWER, map_model
from testbed.calibration.sounding import Radios
from testbed.calibration.units import resolve_point
from testbed.network.hub import Hub
from testbed.session.supervisor import Outputs, Supervisor
from testbed.supervision import signals
from testbed.supervision.node_plan import Plan

log = logging.getLogger(__name__)

# It listens for this share of radio.calibration_seconds, within these bounds.
LISTENING_SHARE, LISTENING_SECONDS = 1 / 8, (2.0, 30.0)
WILLIES_GAIN = "radio.willie.rx_gain_db"
# A point at which xi is 0.71 under random AN.
CONTROL = {"model.q": 1.0, "model.pb_max": 10.0, "model.noise_b": 1.0, "frame.n": 1024, "run.slots": 500}
# A room's controls meet only a few fades, so Alice is stronger there, and sends in all of them.
ROOM_CONTROL = CONTROL | {"model.scheme": "conventional", "model.q": 10.0, "bob.pilot_power": 400.0}


def radios_at(logs: Path, hub: Hub | None, key: Key | None, has_fir_loss: bool) -> Radios:
    """Those that some settings lead to, each behind a process whose log goes to `logs`."""
    return Radios(partial(_gather, logs=logs, hub=hub), key, has_fir_loss)


def calibrate(radios: Radios, settings: Settings, serials: dict[str, str]) -> Calibration:
    """Measure the radios that the settings lead to. This transmits."""
    scenario = scenario_of(settings)
    assert scenario.sounding
    listened, busy = listen(radios, settings) if scenario.sounding.listens else ([], {})
    calibration = (_sound_at_best_gains if settings.automatic_gains else _sound)(radios, settings)
    chosen = calibration.applied_to(settings)
    busy = {
        r: each.louder(10 ** ((chosen.radio.of(r).rx_db - settings.radio.of(r).rx_db) / 10)) for r, each in busy.items()
    }
    update = {"serials": serials, "busy": busy, "steps": [*listened, *calibration.steps]}
    if scenario.measures_gains and not calibration.faults:
        update |= radios.for_antennas(calibration, chosen)
    calibration = calibration.model_copy(update=update)
    if not calibration.faults and scenario.has_warden:
        calibration.steps += controls(radios, calibration, chosen)
    return calibration


def remeasure_willie(radios: Radios, calibration: Calibration, settings: Settings) -> Calibration:
    """With his noise, his two links and the controls measured where he is now. All else stays. This transmits."""
    if WILLIES_GAIN in settings.automatic_gains:
        resolved = resolve_point(calibration, settings, radios.has_fir_loss)
        calibration = calibration.at_gains(best_gains(calibration, resolved, [WILLIES_GAIN]))
    seconds = max(settings.radio.calibration_seconds / 2, 5)
    log.info(f"Willie has moved. Measuring his links: Alice and Bob transmit openly, for {seconds:g} s of air time.")
    found = radios.sound(calibration.applied_to(settings), seconds)
    his = [step for step in found.steps if "willie" in step.name or step.name.startswith("Uncertainty")]
    update = {
        "conditions": calibration.conditions | {WILLIES_PLACE: found.conditions[WILLIES_PLACE]},
        "noise": calibration.noise | {node: noise for node, noise in found.noise.items() if node in WARDENS},
        "gain": calibration.gain | {link: gain for link, gain in found.gain.items() if "w" in link},
        "uncertainty_db": calibration.uncertainty_db | {k: db for k, db in found.uncertainty_db.items() if "w" in k},
        "willie_measured": found.measured,
    }
    calibration = calibration.model_copy(update=update)
    his += controls(radios, calibration, calibration.applied_to(settings))
    calibration.steps = list({step.name: step for step in (*calibration.steps, *his)}.values())
    return calibration


def listen(radios: Radios, settings: Settings) -> tuple[list[Step], dict[str, Busy]]:
    """What else is on the air, as `survey_band` gives it."""
    seconds = float(np.clip(LISTENING_SHARE * settings.radio.calibration_seconds, *LISTENING_SECONDS))
    log.info(f"Listening to the band for other transmitters, for {seconds:g} s.")
    rows = radios.listen(settings, seconds)
    steps, busy = survey_band(rows, scenario_of(settings).radios.values(), settings.radio.samples_per_symbol)
    if most := max(busy.values(), key=lambda each: each.share, default=None):
        log.info(f"The band is busy for {100 * most.share:.3g}% of the time, in {most.description}.")
    for step in steps:
        if not step.passed:
            log.warning(f"{step}")
    return steps, busy


def controls(radios: Radios, calibration: Calibration, settings: Settings) -> list[Step]:
    """Willie must not detect a muted Alice, and must detect one under constant AN."""
    # A few fades can hide her by chance, and a fast room spoils his threshold.
    is_unsure = scenario_of(settings).measures_gains
    point = for_calibration(settings).replace(ROOM_CONTROL if is_unsure else CONTROL | {"radio.fading": "emulated"})
    point = point.replace({"jammer.power_max": 0.0})  # It would hide her.
    scaling = map_model(calibration, point)
    if is_unsure:  # The gains were chosen for the user's point, and may leave room for no more than a beacon.
        loudest = BEACON_POWER / scaling.scales["bob"].unfaded ** 2
        point = point.replace({"bob.pilot_power": min(point.bob.pilot_power, loudest)})

    def xi(change: dict[str, object]) -> float:
        rows = radios.run(calibration, changed := point.replace(change))
        if is_unsure:
            is_hit = BurstMarker(changed.with_measured(scaling.model)).columns(rows)["interfered"]
            rows = {name: column[~is_hit] for name, column in rows.items()}
        return counts.estimates(counts.count(counts.with_outcomes(rows, 1.0)), 1.0)["xi"].measured

    muted, constant = abs(1 - xi({"alice.muted": True})), xi({"bob.an_law": "constant"})
    leak = "Willie detects Alice even when she sends nothing. Check for other transmitters, and calibrate again."
    deaf = "Willie misses Alice where he should detect her. Check his cable or antenna, and radio.willie.rx_gain_db."
    return [
        Step(name="Control, Alice muted: |1 − xi|", value=muted, limit=0.1, unit="", remedy=leak),
        Step(name="Control, constant AN: xi", value=constant, limit=0.55, unit="", remedy=deaf, advisory=is_unsure),
    ]


def _sound(radios: Radios, settings: Settings) -> Calibration:
    sounding = scenario_of(settings).sounding
    assert sounding
    duration = f", for {sounding.seconds:g} s of air time" if sounding.seconds else ""
    log.info(f"Calibrating: Alice and Bob transmit openly{duration}. Do this before Willie comes.")
    return radios.sound(settings, sounding.seconds)


def _sound_at_best_gains(radios: Radios, settings: Settings) -> Calibration:
    """A brief sounding may have met a deep fade. If the whole one shows that other gains would fit, it is repeated."""

    def sounded(expected: Calibration) -> Calibration:
        gains = (f"{key.removeprefix('radio.')} = {expected.conditions[key]:g}" for key in settings.automatic_gains)
        log.info(f"The gains are {', '.join(gains)}.")
        return _sound(radios, expected.applied_to(settings)).with_own_gains(expected.own_gains)

    def fits(calibration: Calibration) -> bool:
        return not map_model(calibration, resolve_point(calibration, settings, radios.has_fir_loss)).misfits

    found = sounded(search_gains(radios, settings))
    return (
        sounded(better)
        if not fits(found) and fits(better := chosen_for(found, settings, radios.has_fir_loss))
        else found
    )


def _gather(plan: Plan, settings: Settings, logs: Path, hub: Hub | None) -> Columns:
    """The valid rows of a short run that is not stored."""
    slots = range(settings.run.slots)
    with signals.deferred() as interrupted, Supervisor(plan, slots, logs, interrupted, hub) as supervisor:
        supervisor.start(Outputs())
        batches = [rows for rows in supervisor.rows() if rows]
    rows = counts.valid_rows({name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]})
    if len(rows["slot"]) < len(slots) / 2:
        raise Failure(
            "The radios lost over half of the calibration's slots. Lower radio.sample_rate_hz from "
            f"{settings.radio.sample_rate_hz / 1e3:g} kHz, or raise radio.buffer from {settings.radio.buffer:,}."
        )
    return rows
