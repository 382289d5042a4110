"""What a calibration does with the radios: listen, sound the links, and run a control."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from configs.arrays import Columns
from configs.building import COVER, scenario_of
from configs.building.derived import for_calibration
from configs.building.radios import conditions_of
from configs.geometry import SOUNDED
from configs.keying import Key, Secrets
from configs.schema import Settings
from nodes.frontend.raw import SLOT_SAMPLES
from nodes.specs.media import Tone
from testbed.calibration.fitting import Fit
from testbed.calibration.record import ENDS, LINKS, Calibration
from testbed.calibration.room_fitting import RoomFit
from testbed.calibration.scaling import map_model, scales_of
from testbed.calibration.screening import unhit
from testbed.session.run_key import Keying
from testbed.supervision.media_plan import new_run_tag, plan_medium
from testbed.supervision.node_plan import Plan, plan_listeners, plan_nodes, plan_sounders

Gather = Callable[[Plan, Settings], Columns]

SOUNDING = {
    "frame.pilot": SOUNDED,
    "frame.n": SOUNDED,
    "radio.fading": "none",
    "bob.canceller": "nonlinear",
    "willie.tracking": False,
    "run.slots": 450,
}
# A cover a little stronger than any that fits beside its AN.
COVERED = {"leak.uncovered": False, "model.pb_max": 0.2, "run.slots": 120}
CANCELLATION = ("phi", "nonlinear_phi", "distortion")
FITTED = ("noise", "gain", *CANCELLATION, "carrier_error_hz", "coherence", "uncertainty_db", "reciprocity")
UNITY = scales_of(dict.fromkeys(LINKS, 1.0), dict.fromkeys(ENDS, 1.0), 0.0)


@dataclass(frozen=True)
class Radios:
    """`gather` carries out a plan on them, and gives its valid rows. What they send is drawn from `key`, if any."""

    gather: Gather
    key: Key | None
    has_fir_loss: bool = True  # Only virtual ones may lack it.

    def listen(self, settings: Settings, seconds: float, tones: Mapping[str, Tone] | None = None) -> Columns:
        """The listeners' rows. Nothing is transmitted but any `tones`."""
        slots = math.ceil(seconds * settings.radio.sample_rate_hz / SLOT_SAMPLES)
        listening = for_calibration(settings).replace({"run.slots": slots})
        secrets = Secrets.of_seed(listening.run.seed)  # No key is needed, because nothing secret is sent.
        nodes = plan_listeners(listening, {name: tone.frequency for name, tone in (tones or {}).items()})
        return self.gather(nodes | plan_medium(listening, secrets, UNITY, listens_only=True, tones=tones), listening)

    def sound(self, settings: Settings, seconds: float | None) -> Calibration:
        """What an open sounding of this length measures, with its checks. Cables need no `seconds`."""
        scenario, sounding = scenario_of(settings), for_calibration(settings).replace(SOUNDING)
        if seconds:
            sounding = sounding.replace({"run.slots": math.ceil(seconds / scenario_of(sounding).frame_seconds)})
        fit = (RoomFit if scenario.measures_gains else Fit)(self._sounded(sounding), sounding)
        values = {name: getattr(fit, name) for name in FITTED}
        values.update(floor=fit.floor if fit.floor > 0 else fit.noise["bob"], steps=list(fit.steps()))
        if not scenario.has_warden:
            values |= _with_assumed_willie(fit, settings)
        measured = datetime.now(UTC).isoformat(timespec="seconds")
        return Calibration(measured=measured, conditions=conditions_of(settings), **values)

    def cover_phi(self, calibration: Calibration, settings: Settings) -> float:
        """The share of his cover's leakage that Bob hears in the signal's band, mostly as his receiver's image."""
        sounding = for_calibration(settings).replace(SOUNDING | COVERED)
        rows = self._sounded(sounding)
        is_quiet = (rows["level_bob"] == 0) & (rows["level_alice"] < rows["level_alice"].max() / 20)
        excess = float(np.median(rows["residual"][is_quiet])) - calibration.floor
        return max(excess, 0.0) / (COVER * sounding.model.pb_max * calibration.gain["bb"])

    def run(self, calibration: Calibration, settings: Settings) -> Columns:
        """The rows of the three nodes themselves."""
        secrets, scales = Keying.new_segment(self.key).secrets(settings), map_model(calibration, settings).scales
        media = plan_medium(settings, secrets, scales, new_run_tag(settings))
        return self.gather(plan_nodes(settings, secrets, {}, None) | media, settings)

    def _sounded(self, sounding: Settings) -> Columns:
        secrets = Keying.new_segment(self.key).secrets(sounding)
        plan = plan_sounders(sounding, secrets) | plan_medium(sounding, secrets, UNITY, new_run_tag(sounding))
        return unhit(self.gather(plan, sounding))


def _with_assumed_willie(fit: Fit, settings: Settings) -> dict[str, Any]:
    """Alice's and Bob's powers are set by what reaches him, and must stay in proportion for whoever makes a capture."""
    gain, noise, scenario = fit.gain, fit.noise, scenario_of(settings)
    ab, to_alice, to_bob = (scenario.path(link).gain for link in ("ab", "aw", "bw"))
    aw, bw = gain["ab"] * to_alice / ab, gain["ba"] * noise["bob"] / noise["alice"] * to_bob / ab
    if scenario.path("bb").gain == to_bob:  # As on cables, where Bob hears himself as any other receiver would.
        bw = gain["bb"]
    return {"gain": gain | {"aw": aw, "bw": bw}, "noise": noise | {"willie": noise["bob"]}, "has_willie": False}
