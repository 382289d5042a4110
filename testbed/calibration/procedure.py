"""Calibrating a bench: an open sounding, then the two controls."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from analysis.metrics import counts
from configs.arrays import Columns
from configs.errors import Failure
from configs.schema import Settings
from testbed.calibration.fitting import Fit
from testbed.calibration.record import ENDS, LINKS, Calibration, Step, conditions_of
from testbed.calibration.scaling import map_model, scales_of
from testbed.network.hub import Hub
from testbed.session.supervisor import Outputs, Supervisor
from testbed.supervision import signals
from testbed.supervision.plan import Plan, plan_nodes, plan_radios, plan_sounders

log = logging.getLogger(__name__)

Gather = Callable[[Plan, Settings], Columns]

SOUNDING = {
    "frame.pilot": 1024,
    "frame.n": 1024,
    "radio.fading": "none",
    "bob.canceller": "nonlinear",
    "run.slots": 450,
}
FITTED = ("noise", "gain", "phi", "nonlinear_phi", "carrier_error_hz", "coherence")
# A point at which xi is 0.71 under random AN.
CONTROL = {"model.q": 1.0, "model.pb_max": 10.0, "model.noise_b": 1.0, "frame.n": 1024, "run.slots": 500}


def calibrate(settings: Settings, serials: dict[str, str], logs: Path, hub: Hub | None) -> Calibration:
    """Measure the radios that the settings lead to. This transmits."""
    log.info("Calibrating: Alice and Bob transmit openly.")
    return calibrate_with(partial(_gather, logs=logs, hub=hub), settings, serials)


def calibrate_with(gather: Gather, settings: Settings, serials: dict[str, str]) -> Calibration:
    """`gather` carries out a plan on the radios, and gives its valid rows."""
    # The bench is measured for itself: nothing of the experiment's settings enters.
    base = Settings(radio=settings.radio).replace({"model.q": 1.0, "model.rate": 1.0, "air.delay": settings.air.delay})
    sounding = base.replace(SOUNDING)
    unity = scales_of(settings.radio.spec, dict.fromkeys(LINKS, 1.0), dict.fromkeys(ENDS, 1.0), 0.0)
    fit = Fit(gather(plan_sounders(sounding) | plan_radios(sounding, unity), sounding), sounding)
    floor = fit.floor if fit.floor > 0 else fit.noise["bob"]
    values = {name: getattr(fit, name) for name in FITTED}
    values.update(floor=floor, steps=list(fit.steps()))
    measured = datetime.now(UTC).isoformat(timespec="seconds")
    calibration = Calibration(measured=measured, serials=serials, conditions=conditions_of(settings), **values)
    if not calibration.faults:
        calibration.steps += _controls(calibration, base.replace(CONTROL | {"radio.fading": "emulated"}), gather)
    return calibration


def _controls(calibration: Calibration, settings: Settings, gather: Gather) -> list[Step]:
    def xi(change: dict[str, object]) -> float:
        changed = settings.replace(change)
        plan = plan_nodes(changed, {}, None) | plan_radios(changed, map_model(calibration, changed).scales)
        rows = gather(plan, changed)
        return counts.estimates(counts.count(counts.with_outcomes(rows, 1.0)), 1.0)["xi"].measured

    muted, constant = abs(1 - xi({"alice.muted": True})), xi({"bob.an_law": "constant"})
    leak, deaf = "Something other than her signal gives Alice away.", "Willie does not hear Alice as he should."
    return [
        Step(name="Control, Alice muted: |1 − xi|", value=muted, limit=0.1, unit="", remedy=leak),
        Step(name="Control, constant AN: xi", value=constant, limit=0.55, unit="", remedy=deaf),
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
            "The radios lost over half of the calibration's slots. Lower the sample rate, or raise radio.buffer."
        )
    return rows
