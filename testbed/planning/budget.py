"""The link budget of some settings, and their room in the converters."""

import math
from typing import TypedDict

from analysis.scoring.physical import powers
from configs.building import scenario_of
from configs.geometry import FILLED_WIDTH
from configs.laws_in_use import greatest_power, typical_power
from configs.names import ends_of
from configs.scenario import Stream
from configs.schema import Settings
from testbed.calibration import record
from testbed.calibration.gains import beacon_snr_db
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import BEACON_POWER, HEADROOM, is_by_warden, map_model
from testbed.calibration.units import units_dbm

LISTED = ("ab", "ba", "aw", "bw", "bb")  # Any others follow these.


class Link(TypedDict):
    """Between the ports, on average. It is for Alice at the mean gain to Bob, and for any noise at its most."""

    distance_m: float
    loss_db: float
    sent_dbm: float
    received_dbm: float
    snr_db: float


class Budget:
    """For resolved `settings`, on radios as `calibration` has them."""

    def __init__(self, settings: Settings, calibration: Calibration) -> None:
        settings = calibration.applied_to(settings)
        self._settings, self._calibration, self.scaling = settings, calibration, map_model(calibration, settings)
        has_fir_loss, radio, self._scenario = record.expects_fir_loss(settings), settings.radio, scenario_of(settings)
        self.units = units_dbm(self.scaling, has_fir_loss)
        self._sent_dbm = {role: radio.of(role).tx_full_scale_dbm(has_fir_loss) for role in self._settings.senders}
        self._heard_dbm = {role: radio.of(role).rx_full_scale_dbm for role in self.scaling.scales}
        self._gain, self._noise = calibration.gain, calibration.noise

    def links(self) -> dict[str, Link]:
        found = {}
        for link in sorted(
            self._scenario.links, key=lambda link: LISTED.index(link) if link in LISTED else len(LISTED)
        ):
            (sender, ear), metres = ends_of(link), self._scenario.path(link).metres
            bobs = self._settings.most_an or self._settings.bob.pilot_power
            power = {"alice": typical_power(self._settings), "bob": bobs}.get(sender, self._settings.jammer.power_max)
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
        most = {role: self.scaling.peak_sent(role) for role in self._settings.senders}
        if is_by_warden(self._settings):  # In a deep fade, only pa_max or her DAC limits Alice's power.
            pa_max = greatest_power(self._settings) * self.scaling.scales["alice"].transmit["ab"] ** 2
            most["alice"] = min(pa_max, max(most["alice"], 2 / FILLED_WIDTH))
        if isinstance(medium := self._scenario.medium, Stream):
            most["bob"] += (
                (medium.cover + medium.carrier_cover)
                * self.scaling.scales["bob"].transmit["bw"] ** 2
                / 10 ** (fill_db / 10)
            )
        found = {role: self._sent_dbm[role] + _db(most[role]) + fill_db for role in self._settings.senders}
        return found | {f"{role}_beacon": self._sent_dbm[role] + _db(BEACON_POWER) for role in self._settings.senders}

    def powers_dbm(self) -> dict[str, float]:
        given = self._settings.with_measured(self.scaling.model)
        return {name: power["dbm"] for name, power in powers(given, self.units).items()}

    def headroom_db(self) -> dict[str, float]:
        """By how much each converter's strongest signal could grow before it clips."""
        found = {f"{role}_tx": _db(HEADROOM / self.scaling.peak_sent(role)) for role in self._settings.senders}
        return found | {f"{role}_rx": _db(HEADROOM / self.scaling.peak_heard(role)) for role in self.scaling.scales}

    def beacon_snr_db(self, link: str) -> float:
        return beacon_snr_db(self._calibration, link)


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio)
