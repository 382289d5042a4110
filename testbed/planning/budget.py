"""The link budget of some settings, their room in the converters, and the gains that leave the most."""

import math
from typing import TypedDict

from analysis.scoring.physical import powers
from configs.building import scenario_of
from configs.building.channel import PAPERS_LINKS
from configs.geometry import FILLED_WIDTH
from configs.laws_in_use import greatest_power, typical_power
from configs.scenario import Stream
from configs.schema import ROLES, Settings
from testbed.calibration import record
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import BEACON_POWER, HEADROOM, MOST_ROUNDING, is_by_warden, map_model, rounding_noise
from testbed.calibration.units import units_dbm

# A beacon or a probe needs this on average, to be followed through the fades.
LEAST_BEACON_SNR_DB = 20
BEACON_LINKS = ("ab", "ba", "bw")
SENDERS = ("alice", "bob")


class Link(TypedDict):
    """Between the ports, on average. It is for Alice at the mean gain to Bob, and for the AN at `pb_max`."""

    distance_m: float
    loss_db: float
    sent_dbm: float
    received_dbm: float
    snr_db: float


class Budget:
    """For resolved `settings`, on radios as `calibration` has them."""

    def __init__(self, settings: Settings, calibration: Calibration) -> None:
        self._settings, self._calibration, self.scaling = settings, calibration, map_model(calibration, settings)
        has_fir_loss, radio, self._scenario = record.expects_fir_loss(settings), settings.radio, scenario_of(settings)
        self._limits = self._scenario.radios["bob"].limits
        self.units = units_dbm(self.scaling.scales, settings, has_fir_loss)
        self._sent_dbm = {role: radio.of(role).tx_full_scale_dbm(has_fir_loss) for role in SENDERS}
        self._heard_dbm = {role: radio.of(role).rx_full_scale_dbm for role in ROLES}
        self._gain: dict[str, float] = dict(calibration.gain.items())
        self._noise: dict[str, float] = dict(calibration.noise.items())

    def links(self) -> dict[str, Link]:
        point, found = self._settings.model.point(), {}
        for link in record.LINKS:
            (sender, ear), metres = PAPERS_LINKS[link], self._scenario.path(link).metres
            power = typical_power(self._settings) if sender == "alice" else point.pb_max
            sent = power * self.scaling.scales[sender].transmit[link] ** 2
            sent_dbm, received_dbm = (
                self._sent_dbm[sender] + _db(sent),
                self._heard_dbm[ear] + _db(sent * self._gain[link]),
            )
            found[link] = Link(
                distance_m=math.nan if metres is None else metres,
                loss_db=sent_dbm - received_dbm,
                sent_dbm=sent_dbm,
                received_dbm=received_dbm,
                snr_db=_db(sent * self._gain[link] / self._noise[ear]),
            )
        return found

    def radiated_dbm(self) -> dict[str, float]:
        """The most at each transmit port: `ROLE` in a slot, with fill and cover, and `ROLE_beacon` in beacons."""
        fill_db = _db(FILLED_WIDTH) if self._scenario.fills_band else 0.0
        most = {role: self._peak_sent(role) for role in SENDERS}
        if is_by_warden(self._settings):  # In a deep fade, only pa_max or her DAC limits Alice's power.
            pa_max = greatest_power(self._settings) * self.scaling.scales["alice"].transmit["ab"] ** 2
            most["alice"] = min(pa_max, max(most["alice"], 2 / FILLED_WIDTH))
        if isinstance(medium := self._scenario.medium, Stream):
            most["bob"] += medium.cover * self.scaling.scales["bob"].transmit["bw"] ** 2 / 10 ** (fill_db / 10)
        found = {role: self._sent_dbm[role] + _db(most[role]) + fill_db for role in SENDERS}
        return found | {f"{role}_beacon": self._sent_dbm[role] + _db(BEACON_POWER) for role in SENDERS}

    def powers_dbm(self) -> dict[str, float]:
        given = self._settings.with_measured(self.scaling.model)
        return {name: power["dbm"] for name, power in powers(given, self.units).items()}

    def headroom_db(self) -> dict[str, float]:
        """By how much each converter's strongest signal could grow before it clips."""
        found = {f"{role}_tx": _db(HEADROOM / self._peak_sent(role)) for role in SENDERS}
        return found | {f"{role}_rx": _db(HEADROOM / self._peak_heard(role)) for role in ROLES}

    def beacon_snr_db(self, link: str) -> float:
        return _db(BEACON_POWER * self._gain[link] / self._noise[PAPERS_LINKS[link][1]])

    def best_gains(self) -> dict[str, float]:
        """By their settings' keys. Each lies midway between too little and too much, as a radio may err either way."""
        radio = self._settings.radio
        sending = {role: self._best_tx_gain(role) for role in SENDERS}
        gains = {f"radio.{role}.tx_gain_db": gain for role, gain in sending.items()}
        change = {role: 10 ** ((gain - radio.of(role).tx_gain_db) / 10) for role, gain in sending.items()}
        gain = {link: each * change[PAPERS_LINKS[link][0]] for link, each in self._gain.items()}
        changed = Budget(self._settings.replace(gains), self._calibration.model_copy(update={"gain": gain}))
        return gains | {f"radio.{role}.rx_gain_db": changed._best_rx_gain(role) for role in ROLES}

    def _best_tx_gain(self, role: str) -> int:
        own = [link for link in PAPERS_LINKS if PAPERS_LINKS[link][0] == role]
        step = rounding_noise(self._scenario.radios[role].dac_bits, self._scenario.frame.samples_per_symbol)
        weakest = min(self.beacon_snr_db(link) for link in own if link in BEACON_LINKS)
        least = max(_db(self._peak_sent(role) / HEADROOM), LEAST_BEACON_SNR_DB - weakest)
        most = min(_db(MOST_ROUNDING * self._noise[PAPERS_LINKS[link][1]] / (step * self._gain[link])) for link in own)
        best = self._settings.radio.of(role).tx_gain_db + (least + most) / 2
        return round(min(max(best, math.ceil(self._limits.tx_gain_db.low)), self._limits.tx_gain_db.high))

    def _best_rx_gain(self, role: str) -> int:
        radio = self._settings.radio
        step = rounding_noise(self._scenario.radios["bob"].adc_bits, radio.samples_per_symbol)
        least = _db(step / MOST_ROUNDING / self._noise[role])
        best, allowed = (
            radio.of(role).rx_gain_db + (least + _db(HEADROOM / self._peak_heard(role))) / 2,
            self._limits.rx_gain_db(radio.carrier_hz),
        )
        return round(min(max(best, allowed.low), allowed.high))

    def _peak_sent(self, role: str) -> float:
        return max(power for link, power in self.scaling.sent.items() if PAPERS_LINKS[link][0] == role)

    def _peak_heard(self, role: str) -> float:
        return max(power for link, power in self.scaling.heard.items() if PAPERS_LINKS[link][1] == role)


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
