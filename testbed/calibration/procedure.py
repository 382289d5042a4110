"""Calibrating a bench: an open sounding, then the two controls. In a room it first listens to the band."""

import logging
import math
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from analysis.metrics import counts
from configs.arrays import Columns
from configs.building import scenario_of
from configs.building.derived import for_calibration
from configs.building.radios import conditions_of
from configs.errors import Failure
from configs.keying import Key, Secrets
from configs.schema import Settings
from nodes.frontend.raw import SLOT_SAMPLES
from nodes.specs.media import Scales
from testbed.calibration.band import LISTENING_SECONDS, band_steps
from testbed.calibration.fitting import Fit
from testbed.calibration.record import ENDS, LINKS, Calibration, Step
from testbed.calibration.room_fitting import RoomFit
from testbed.calibration.scaling import map_model, scales_of
from testbed.network.hub import Hub
from testbed.session.run_key import Keying
from testbed.session.supervisor import Outputs, Supervisor
from testbed.supervision import signals
from testbed.supervision.media_plan import new_run_tag, plan_medium
from testbed.supervision.node_plan import Plan, plan_listeners, plan_nodes, plan_sounders

log = logging.getLogger(__name__)

Gather = Callable[[Plan, Settings], Columns]

SOUNDING = {
    "frame.pilot": 1024,
    "frame.n": 1024,
    "radio.fading": "none",
    "bob.canceller": "nonlinear",
    "willie.tracking": False,
    "run.slots": 450,
}
FITTED = ("noise", "gain", "phi", "nonlinear_phi", "carrier_error_hz", "coherence", "uncertainty_db")
# A point at which xi is 0.71 under random AN.
CONTROL = {"model.q": 1.0, "model.pb_max": 10.0, "model.noise_b": 1.0, "frame.n": 1024, "run.slots": 500}
# A room's controls meet only a few fades, so Alice is stronger there, and sends in all of them.
ROOM_CONTROL = CONTROL | {"model.scheme": "conventional", "model.q": 10.0, "bob.pilot_power": 400.0}


def calibrate(settings: Settings, serials: dict[str, str], logs: Path, hub: Hub | None, key: Key | None) -> Calibration:
    """Measure the radios that the settings lead to. This transmits, with draws from `key` if there is one."""
    return calibrate_with(partial(_gather, logs=logs, hub=hub), settings, serials, key)


def calibrate_with(gather: Gather, settings: Settings, serials: dict[str, str], key: Key | None) -> Calibration:
    """`gather` carries out a plan on the radios, and gives its valid rows."""
    base, scenario = for_calibration(settings), scenario_of(settings)
    assert scenario.sounding
    seconds, sounding = scenario.sounding.seconds, base.replace(SOUNDING)
    unity = scales_of(dict.fromkeys(LINKS, 1.0), dict.fromkeys(ENDS, 1.0), 0.0)
    listened = _listen(base, unity, gather) if scenario.sounding.listens else []
    if seconds:
        sounding = sounding.replace({"run.slots": math.ceil(seconds / scenario_of(sounding).frame_seconds)})
    duration = f", for {seconds:g} s of air time" if seconds else ""
    log.info(f"Calibrating: Alice and Bob transmit openly{duration}.")
    secrets = Keying.new_segment(key).secrets(sounding)
    rows = gather(
        plan_sounders(sounding, secrets) | plan_medium(sounding, secrets, unity, new_run_tag(sounding)), sounding
    )
    fit = (RoomFit if seconds else Fit)(rows, sounding)
    floor = fit.floor if fit.floor > 0 else fit.noise["bob"]
    values = {name: getattr(fit, name) for name in FITTED}
    values.update(floor=floor, steps=[*listened, *fit.steps()])
    if not scenario.has_warden:
        values |= _with_assumed_willie(fit, settings)
    measured = datetime.now(UTC).isoformat(timespec="seconds")
    calibration = Calibration(measured=measured, serials=serials, conditions=conditions_of(settings), **values)
    if not calibration.faults and scenario.has_warden:
        control = ROOM_CONTROL if seconds else CONTROL | {"radio.fading": "emulated"}
        calibration.steps += _controls(calibration, base.replace(control), gather, key)
    return calibration


def _with_assumed_willie(fit: Fit, settings: Settings) -> dict[str, Any]:
    """Alice's and Bob's powers are set by what reaches him, and must stay in proportion for whoever makes a capture."""
    gain, noise, scenario = fit.gain, fit.noise, scenario_of(settings)
    ab, to_alice, to_bob = (scenario.path(link).gain for link in ("ab", "aw", "bw"))
    aw, bw = gain["ab"] * to_alice / ab, gain["ba"] * noise["bob"] / noise["alice"] * to_bob / ab
    if scenario.path("bb").gain == to_bob:  # As on cables, where Bob hears himself as any other receiver would.
        bw = gain["bb"]
    return {"gain": gain | {"aw": aw, "bw": bw}, "noise": noise | {"willie": noise["bob"]}, "has_willie": False}


def _listen(settings: Settings, scales: dict[str, Scales], gather: Gather) -> list[Step]:
    log.info("Listening to the band for other transmitters.")
    listening = settings.replace(
        {"run.slots": math.ceil(LISTENING_SECONDS * settings.radio.sample_rate_hz / SLOT_SAMPLES)}
    )
    secrets = Secrets.of_seed(listening.run.seed)  # No key is needed, because nothing is transmitted.
    rows = gather(plan_listeners(listening) | plan_medium(listening, secrets, scales, listens_only=True), listening)
    steps = list(band_steps(rows, scenario_of(settings).radios.values()))
    for step in steps:
        if not step.passed:
            log.warning(f"{step}")
    return steps


def _controls(calibration: Calibration, settings: Settings, gather: Gather, key: Key | None) -> list[Step]:
    def xi(change: dict[str, object]) -> float:
        changed = settings.replace(change)
        secrets, scales = Keying.new_segment(key).secrets(changed), map_model(calibration, changed).scales
        plan = plan_nodes(changed, secrets, {}, None) | plan_medium(changed, secrets, scales, new_run_tag(changed))
        rows = gather(plan, changed)
        return counts.estimates(counts.count(counts.with_outcomes(rows, 1.0)), 1.0)["xi"].measured

    muted, constant = abs(1 - xi({"alice.muted": True})), xi({"bob.an_law": "constant"})
    leak = "Willie detects Alice even when she sends nothing. Check for other transmitters, and calibrate again."
    deaf = "Willie misses Alice where he should detect her. Check his cable or antenna, and radio.willie.rx_gain_db."
    # A few fades can hide her by chance, and a fast room spoils his threshold.
    is_unsure = scenario_of(settings).measures_gains
    return [
        Step(name="Control, Alice muted: |1 − xi|", value=muted, limit=0.1, unit="", remedy=leak),
        Step(name="Control, constant AN: xi", value=constant, limit=0.55, unit="", remedy=deaf, advisory=is_unsure),
    ]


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
