"""A calibration from the sounders' table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from configs.arrays import Columns, Reals
from configs.building import scenario_of
from configs.errors import Failure
from configs.names import ear_of, ends_of, role_of, sender_of
from configs.schema import Settings
from testbed.calibration.record import Step

WARMING = "A radio is still warming. Leave them all on, wait ten minutes, and calibrate again."


def _size_db(ratio: Any) -> float:
    return float(np.abs(10 * np.log10(max(ratio, 1e-9))))


def _sure_slope(x: Reals, y: Reals) -> float | None:
    """The size of a slope, less three standard errors, so that scatter is not taken for drift."""
    if len(x) < 5:
        return None
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    return max(abs(float(slope)) - 3 * float(np.sqrt(covariance[0, 0])), 0.0)


class Fit:
    """For cables or a still room. `settings` are the sounding's."""

    def __init__(self, rows: Columns, settings: Settings) -> None:
        self._rows, self._quiet, radio = rows, rows["level_bob"] == 0, settings.radio
        self._minutes = rows["slot"] * scenario_of(settings).frame_seconds / 60
        self._carrier_hz, self._roles = radio.carrier_hz, tuple(scenario_of(settings).nodes)
        self._samples_per_symbol = radio.samples_per_symbol
        self._links = [link for link in scenario_of(settings).links if ear_of(link) in self._roles]
        self._early = np.arange(len(self._quiet)) < len(self._quiet) / 2
        self.noise = {role: self._noise(role, self._quiet) for role in self._roles}
        if min(self.noise.values()) <= 0:
            role = min(self.noise, key=self.noise.__getitem__)
            raise Failure(
                f"{role}'s radio gives only zeros. Raise radio.{role_of(role)}.rx_gain_db from {radio.of(role).rx_db}."
            )
        self.gain = {link: self._gain(link, np.ones_like(self._early)) for link in self._links}
        # Bob's residual is a Pb + b, where a is φ g_bb. Each level counts by its relative error.
        levels, residuals = self._by_level(rows["level_bob"], rows["residual"])
        slope, self.floor = np.polyfit(levels, residuals, 1, w=1 / residuals).tolist()
        self.phi = max(slope, 0.0) / self.gain["bb"]
        self._misfit = np.abs((slope * levels + self.floor) / residuals - 1).max()
        residuals = self._by_level(rows["level_bob"], rows["nonlinear_residual"])[1]
        self.nonlinear_phi = max(float(np.polyfit(levels, residuals, 1, w=1 / residuals)[0]), 0.0) / self.gain["bb"]
        self.uncertainty_db: dict[str, float | None] = {}
        self.reciprocity: float | None = None
        self.distortion = 0.0
        # Each slot counts by its power: in a deep fade her phase turns fast, and matters little.
        hers = self._strong("alice")
        self.carrier_error_hz = float(np.sqrt(np.average(rows["turn"][hers] ** 2, weights=rows["data_bob"][hers])))
        self.carrier_error_hz *= radio.sample_rate_hz / radio.samples_per_symbol
        unexplained = (rows["nonlinear_residual"][hers] - self.noise["bob"]).sum() / rows["data_bob"][hers].sum()
        self.coherence = float(np.clip(1 - unexplained, 0, 1))

    def steps(self) -> Iterator[Step]:
        """Each check on the bench, with its limit."""
        rows, early, late = self._rows, self._early, ~self._early
        yield from self._warm_up_steps()
        for role in self._roles:
            drift = _size_db(self._noise(role, self._quiet & early) / self._noise(role, self._quiet & late))
            remedy = "Let the radios warm up, and keep other transmitters away."
            yield Step(name=f"Drift of {role}'s noise", value=drift, limit=0.1, unit=" dB", remedy=remedy)
        for role, link in (("alice", "ab"), ("bob", "bw" if "bw" in self._links else "ba"), ("jammer", "jb")):
            if role not in self._roles:
                continue
            spread = self._nonlinearity_db(link)
            remedy = (
                f"If a receiver clips, lower radio.{role}.tx_gain_db or add attenuation. "
                "If the weakest level is lost in noise, do the opposite."
            )
            yield Step(name=f"Linearity of {role} over 30 dB", value=spread, limit=0.2, unit=" dB", remedy=remedy)
        remedy = "Check the cables: each radio must receive its own signal well above the noise."
        bobs_symbols = np.nan_to_num(np.abs(rows["sync_error_bob"])).max()
        loops = {"alice": rows["loop_spread"].max(), "bob": bobs_symbols * self._samples_per_symbol}
        for role, spread in loops.items():
            yield Step(name=f"Spread of {role}'s loop delay", value=spread, limit=1, unit=" samples", remedy=remedy)
        remedy = "Keep the cables still. With antennas, describe the [room]."
        yield Step(
            name="Reciprocity after correction", value=self._reciprocity_db(), limit=0.5, unit=" dB", remedy=remedy
        )
        remedy = "Bob's leakage is not linear: lower radio.bob.tx_gain_db or radio.bob.rx_gain_db."
        yield Step(
            name="Error of the cancellation fit", value=_size_db(1 + self._misfit), limit=1, unit=" dB", remedy=remedy
        )
        yield from self._coherence_steps()

    def _nonlinearity_db(self, link: str) -> float:
        levels, heard = self._by_level(self._rows[f"level_{sender_of(link)}"], self._signal(link))
        return _size_db(np.min(heard / levels) / np.max(heard / levels))

    def _reciprocity_db(self) -> float:
        first, second = (self._gain("ab", half) / self._gain("ba", half) for half in (self._early, ~self._early))
        return _size_db(first / second)

    def _coherence_steps(self) -> Iterator[Step]:
        remedy = (
            "Alice's clock or Bob's is not steady. Shield both radios from draughts, or give them one external clock."
        )
        yield Step(name="Alice's carrier error at Bob", value=self.carrier_error_hz, limit=5, unit=" Hz", remedy=remedy)
        lost = 100 * (1 - self.coherence)
        yield Step(name="Alice's loss of coherence at Bob", value=lost, limit=1, unit="%", remedy=remedy)

    def _warm_up_steps(self) -> Iterator[Step]:
        """The front ends follow a drifting clock, but nothing follows the gains, which warm up along with it."""
        for role in (role for role in self._roles if role != "bob"):
            ppm = 1e6 * self._rows[f"carrier_hz_{role}"] / self._carrier_hz
            drift = _sure_slope(self._minutes[~np.isnan(ppm)], ppm[~np.isnan(ppm)])
            name = f"Drift of {role}'s clock against bob's"
            yield Step(name=name, value=drift, limit=0.9, unit=" ppm a minute", remedy=WARMING)
        yield from self._gain_drift_steps()

    def _gain_drift_steps(self) -> Iterator[Step]:
        for link in (link for link in ("ab", "ba", "bw") if link in self._links):
            sender, ear = ends_of(link)
            chosen = self._strong(sender)
            gain = np.maximum(self._signal(link)[chosen] / self._rows[f"level_{sender}"][chosen], 1e-30)
            drift = _sure_slope(self._minutes[chosen], 10 * np.log10(gain))
            name = f"Drift of the gain from {sender} to {ear}"
            yield Step(name=name, value=drift, limit=0.06, unit=" dB a minute", remedy=WARMING)

    def _strong(self, role: str) -> Any:
        """The slots in which this role sent at its highest level."""
        return self._rows[f"level_{role}"] == self._rows[f"level_{role}"].max()

    def _noise(self, role: str, chosen: Any) -> float:
        return float(self._rows[f"pilot_{role}"][chosen].mean())

    def _signal(self, link: str) -> Reals:
        ear = ear_of(link)
        heard: Reals = self._rows.get(f"data_{ear}", self._rows[f"pilot_{ear}"])  # Those who answer hear only pilots.
        return heard - (self._rows["residual"] if link == "bb" else self.noise[ear_of(link)])

    def _gain(self, link: str, chosen: Any) -> float:
        levels, heard = self._by_level(self._rows[f"level_{sender_of(link)}"][chosen], self._signal(link)[chosen])
        if (gain := float(np.median(heard / levels))) <= 0:
            raise Failure(f"{ear_of(link)}'s radio does not hear {sender_of(link)}'s. Check the cables and the gains.")
        return gain

    @staticmethod
    def _by_level(level: Reals, value: Reals) -> tuple[Reals, Reals]:
        levels = np.unique(level[level > 0])
        return levels, np.array([value[level == each].mean() for each in levels])
