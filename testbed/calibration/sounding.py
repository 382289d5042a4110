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
from nodes.specs.media import Correction, FrontEndSpec, Scales, Tone
from testbed.calibration.fitting import Fit
from testbed.calibration.hiding import turned_down
from testbed.calibration.record import AliceAlone, Calibration
from testbed.calibration.room_fitting import RoomFit
from testbed.calibration.scaling import BEACON_POWER, map_model, scales_of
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
# Alice's gain may go down by so much for a quiet start, if she still hears her own beacons this far above her noise.
MOST_BACK_OFF_DB, LEAST_OWN_SNR_DB, QUIET_SLOTS = 20, 30, 30
CANCELLATION = ("phi", "nonlinear_phi", "distortion")
FITTED = ("noise", "gain", *CANCELLATION, "carrier_error_hz", "coherence", "uncertainty_db", "reciprocity")


def unity(settings: Settings) -> dict[str, Scales]:
    """The scales at which samples are shares of full scale."""
    scenario = scenario_of(settings)
    return scales_of(dict.fromkeys(scenario.links, 1.0), dict.fromkeys(scenario.nodes, 1.0), 0.0)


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
        return self.gather(
            nodes | plan_medium(listening, secrets, unity(listening), listens_only=True, tones=tones), listening
        )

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

    def for_antennas(self, calibration: Calibration, settings: Settings) -> dict[str, Any]:
        """A calibration's `cover_phi`, and what it keeps of `alice`."""
        sounding = for_calibration(settings).replace(SOUNDING | COVERED)
        rows = self._sounded(sounding, back_off_db=0)
        is_quiet = (rows["level_bob"] == 0) & (rows["level_alice"] < rows["level_alice"].max() / 20)
        is_quiet &= rows.get("level_jammer", 0) == 0
        excess = float(np.median(rows["residual"][is_quiet])) - calibration.floor
        # This share of his cover's leakage is in the signal's band, mostly as his receiver's image.
        cover_phi = max(excess, 0.0) / (COVER * sounding.model.pb_max * calibration.gain["bb"])
        return {"cover_phi": cover_phi, "alice": self._alice_alone(rows, calibration, settings)}

    def _alice_alone(self, rows: Columns, calibration: Calibration, settings: Settings) -> AliceAlone | None:
        """From the rows of a sounding, and from one more with her gain as far down as she still hears herself."""
        round_trip, own_gain = (float(rows[name][-1]) for name in ("round_trip", "own_gain"))
        radio, corrections = scenario_of(settings).radios["alice"], _corrections_in(rows, 0)
        spare_db = 10 * math.log10(own_gain * BEACON_POWER / calibration.noise["alice"]) - LEAST_OWN_SNR_DB
        back_off_db = math.floor(min(MOST_BACK_OFF_DB, spare_db, radio.tx_gain_db - radio.limits.tx_gain_db.low))
        if corrections and back_off_db > 0:
            quieter = for_calibration(settings).replace(SOUNDING | {"run.slots": QUIET_SLOTS})
            corrections += _corrections_in(self._sounded(quieter, back_off_db, round_trip), back_off_db)
        return AliceAlone(round_trip=round_trip, own_gain=own_gain, corrections=corrections) if corrections else None

    def run(self, calibration: Calibration, settings: Settings) -> Columns:
        """The rows of the three nodes themselves."""
        secrets, scales = Keying.new_segment(self.key).secrets(settings), map_model(calibration, settings).scales
        media = plan_medium(settings, secrets, scales, new_run_tag(settings))
        return self.gather(plan_nodes(settings, secrets, {}, None) | media, settings)

    def _sounded(
        self, sounding: Settings, back_off_db: float | None = None, round_trip: float | None = None
    ) -> Columns:
        """With any `back_off_db`, Alice reports her alignment. With the `round_trip`, Bob need not hear her."""
        secrets = Keying.new_segment(self.key).secrets(sounding)

        def changed(front: FrontEndSpec) -> FrontEndSpec:
            if round_trip is not None:
                front = front.model_copy(update={"opens_by_clock": True, "round_trip": round_trip})
            if back_off_db is None or front.radio.name != "alice":
                return front
            return turned_down(front, back_off_db).model_copy(
                update={"scales": front.scales, "reports_alignment": True}
            )

        plan = plan_sounders(sounding, secrets) | plan_medium(
            sounding, secrets, unity(sounding), new_run_tag(sounding), amend=changed
        )
        rows = self.gather(plan, sounding)
        return rows if back_off_db else unhit(rows)


def _corrections_in(rows: Columns, back_off_db: float) -> list[Correction]:
    """Alice's last, or none if she could not measure them."""
    image, tone = (
        (float(rows[f"{name}_real"][-1]), float(rows[f"{name}_imaginary"][-1])) for name in ("image", "tone")
    )
    return [] if math.isnan(tone[0]) else [Correction(back_off_db=back_off_db, image=image, tone=tone)]


def _with_assumed_willie(fit: Fit, settings: Settings) -> dict[str, Any]:
    """Alice's and Bob's powers are set by what reaches him, and must stay in proportion for whoever makes a capture."""
    gain, noise, scenario = fit.gain, fit.noise, scenario_of(settings)
    ab, to_alice, to_bob = (scenario.path(link).gain for link in ("ab", "aw", "bw"))
    aw, bw = gain["ab"] * to_alice / ab, gain["ba"] * noise["bob"] / noise["alice"] * to_bob / ab
    if scenario.path("bb").gain == to_bob:  # As on cables, where Bob hears himself as any other receiver would.
        bw = gain["bb"]
    jw = {"jw": gain["jb"] * scenario.path("jw").gain / scenario.path("jb").gain} if "jb" in gain else {}
    return {"gain": gain | {"aw": aw, "bw": bw} | jw, "noise": noise | {"willie": noise["bob"]}, "has_willie": False}
