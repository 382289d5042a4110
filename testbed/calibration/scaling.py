"""The model's units on calibrated radios. Each receiver's own noise stands for the model's, or in a room Willie's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from configs.building import scenario_of
from configs.errors import BadInput
from configs.gain_advice import gain_advice
from configs.laws.fading import GAUSSIAN
from configs.laws.power import PAPERS_RULES
from configs.laws_in_use import Powers, data_links, typical_power, unit_gain
from configs.names import WARDENS, ear_of, role_of, sender_of
from configs.radios.config import RadioConfig
from configs.scenario import Scenario, Stream
from configs.schema import Settings
from nodes.specs.media import Scales
from testbed.calibration.record import Calibration, stored_calibration

BEACON_AMPLITUDE = 0.25
BEACON_POWER = BEACON_AMPLITUDE**2
# The most that a Gaussian signal may have of full scale: its rails then clip beyond 3.5 σ, or 3 σ with the fill.
HEADROOM = 2 / 3.5**2
# A peak is what all but one slot in 150 stay below. For Rayleigh fading, that is UP_FADE times the mean gain.
PEAK_SHARE, UP_FADE = 1 - 1 / 150, 5.0
# The most that a converter's rounding may be of the noise at any receiver.
MOST_ROUNDING = 0.5
# A cubic distorts the Gaussian AN so many times as much as the sounding's random phases, each with its fill.
GAUSSIAN_DISTORTION = 3.0
# The settings that decide each transmitter's peak power.
LOUDEST = {"alice": "model.q or model.pa_max", "bob": "model.pb_max or bob.pilot_power", "jammer": "jammer.power_max"}
NOISES = {"alice": "noise_a", "jammer": "noise_a", "bob": "noise_b", "willie": "noise_w"}
AUTOMATIC = "The gains are automatic: calibrate again, lower the powers, improve the isolation, or raise radio.max_dbm."


@dataclass(frozen=True)
class UnitScaling:
    """An operating point on calibrated radios. Its `scales` and `model` hold even before Q and R are resolved."""

    scales: dict[str, Scales]  # By role.
    model: dict[str, float]  # What the bench then gives, for theory.
    wardens: dict[str, dict[str, float]]  # The mean gains that each further warden has in place of Willie's.
    calibration: Calibration
    settings: Settings

    @cached_property
    def sent(self) -> dict[str, float]:
        """The peak power on each link at its transmitter's converter, against full scale."""
        return {
            link: self.scales[sender_of(link)].transmit[link] ** 2 * peak
            for link, peak in _peaks(self.settings).items()
        }

    @cached_property
    def heard(self) -> dict[str, float]:
        """The same at its receiver's."""
        gain = self.calibration.gain
        # Alice measures her loop and her image by her own leakage, which must not clip either. So does a jammer.
        own = {link: each for link, each in self.calibration.own_gains.items() if sender_of(link) in self.scales}
        heard = {link: each * max(self.peak_sent(sender_of(link)), BEACON_POWER) for link, each in own.items()}
        if not is_by_warden(self.settings):
            return heard | {link: power * gain[link] for link, power in self.sent.items()}
        hers = _peak_at_bob(self.settings) / self.scales["bob"].receive ** 2
        return (
            heard
            | _heard_by_antennas(self.sent, gain, scenario_of(self.settings))
            | {"ab": max(hers, BEACON_POWER * gain["ab"])}
        )

    @property
    def misfits(self) -> list[str]:
        """Each way in which the point does not fit the converters."""
        scenario, gain = scenario_of(self.settings), {link: self.calibration.gain[link] for link in self.sent}
        found = [*_too_strong(self.sent, self.heard, scenario), *_too_coarse(self.calibration.noise, gain, scenario)]
        return [f"{fault} {AUTOMATIC if self.calibration.gain_aa else advice}" for fault, advice in found]

    def peak_sent(self, role: str) -> float:
        return max(power for link, power in self.sent.items() if sender_of(link) == role)

    def peak_heard(self, role: str) -> float:
        return max(power for link, power in self.heard.items() if ear_of(link) == role)

    def checked(self) -> "UnitScaling":
        """Gives this scaling back, or raises BadInput that lists its `misfits`."""
        if self.misfits:
            raise BadInput("This point does not fit the radios' dynamic range.\n" + "\n".join(self.misfits))
        return self


def scales_of(transmit: dict[str, float], receive: dict[str, float], extra_phi: float) -> dict[str, Scales]:
    """Each role's scales, from the digital power that sends one unit on each link, and that one has at each node."""
    return {
        role: Scales(
            transmit={link: math.sqrt(power) for link, power in transmit.items() if sender_of(link) == role},
            receive=unit**-0.5,
            beacon=BEACON_AMPLITUDE,
            extra_phi=extra_phi,
        )
        for role, unit in receive.items()
    }


def rounding_noise(bits: int, samples_per_symbol: int = 1) -> float:
    """The power that a converter puts in the symbols' band by rounding, against full scale."""
    return 4.0 ** (1 - bits) / 6 / samples_per_symbol if bits else 0.0


def is_by_warden(settings: Settings) -> bool:
    """Whether both senders are scaled by what reaches Willie, which leaves phi and the noises to the radios."""
    return bool((sounding := scenario_of(settings).sounding) and sounding.by_warden)


def map_model(calibration: Calibration, settings: Settings) -> UnitScaling:
    """The scales that give the settings' operating point on a calibrated bench."""
    settings = calibration.applied_to(settings)
    model, scenario, gain = settings.model, scenario_of(settings), calibration.gain
    emulated, links = bool(scenario.passes), scenario.links
    ears = dict.fromkeys(link.ear for link in links.values())
    unit = {node: calibration.noise[node] / getattr(model, NOISES[role_of(node)]) for node in ears}
    with_data = [name for name, link in links.items() if not link.reverse_of]
    if emulated:
        # Each link has a pass of its own, so each can be given a gain of 1 for the fading to multiply.
        transmit = {link: unit[ear_of(link)] / gain[link] for link in links}
        means = {link: settings.mean_gain(link) for link in with_data}
    else:
        # A transmitter has one scale, which sets one link. Alice's receiver is scaled to make h_ba equal h_ab.
        # In a room all are set by what reaches Willie, so that no error in a radio's gain or noise moves covertness.
        setting = [link for link in ("aw" if is_by_warden(settings) else "ab", "bw", "jw") if link in links]
        own = {sender_of(link): settings.mean_gain(link) * unit[ear_of(link)] / gain[link] for link in setting}
        if is_by_warden(settings):
            unit["bob"] = own["alice"] * gain["ab"] / model.mean_gain("ab")
        transmit = {link: own[sender_of(link)] for link in links}
        unit["alice"] = own["bob"] * gain["ba"] / model.mean_gain("ab")
        means = {link: transmit[link] * gain[link] / unit[ear_of(link)] for link in with_data}
    own_phi = calibration.phi_with(settings.bob.canceller) + _distortion_phi(calibration, settings, transmit["bb"])
    phi = max(model.phi, own_phi) if emulated else own_phi
    floor = calibration.floor if settings.bob.has_an else calibration.noise["bob"]  # A silent converter adds none.
    noise_b = floor / unit["bob"] + _covers_in_band(calibration, settings) * means["bb"]
    given = {"phi": phi, "noise_a": calibration.noise["alice"] / unit["alice"], "noise_b": noise_b}
    given |= {"noise_w": model.noise_w} | {f"lambda_{link}": means[link] for link in data_links(settings)}
    wardens = {
        node: {f"lambda_{link[:2]}": mean for link, mean in means.items() if ear_of(link) == node}
        for node in WARDENS[1:]
        if node in ears
    }
    return UnitScaling(scales_of(transmit, unit, phi - own_phi), given, wardens, calibration, settings)


def best_known(settings: Settings) -> Calibration:
    """With no radio at hand: the calibration that `radio.calibration` names, or else the data sheet's."""
    return stored_calibration(settings, {}) or Calibration.from_data_sheet(settings)


def calibrated_model(settings: Settings) -> dict[str, float]:
    """The values of [model] that a stored calibration or a room's link budget gives. Empty where there is neither."""
    if (sounding := scenario_of(settings).sounding) and (sounding.by_warden or sounding.file):
        return map_model(best_known(settings), settings).model
    return {}


def _covers_in_band(calibration: Calibration, settings: Settings) -> float:
    """The power of Bob's covers that is noise to him, before his leakage's gain."""
    if not isinstance(medium := scenario_of(settings).medium, Stream):
        return 0.0
    radio, power = settings.radio, calibration.cover_phi * medium.cover
    if medium.carrier_cover:
        from nodes.phy.carrier_cover import share_in_band  # It loads Numba.

        power += medium.carrier_cover * share_in_band(radio.offset_hz / radio.sample_rate_hz, radio.samples_per_symbol)
    return power


def _distortion_phi(calibration: Calibration, settings: Settings, transmit: float) -> float:
    """The share of Bob's AN that his amplifier distorts, over all his slots.

    His law is taken as uniform, since a user's own may depend on Q, which depends on this.
    """
    if settings.bob.canceller == "nonlinear":
        return 0.0
    return GAUSSIAN_DISTORTION * calibration.distortion * (transmit * settings.most_an) ** 2 / 2


def _heard_by_antennas(sent: dict[str, float], gain: dict[str, float], scenario: Scenario) -> dict[str, float]:
    """They bring fades upwards, and a beacon that may be the strongest thing that Bob sends."""
    heard = {}
    for name, link in scenario.links.items():
        path = scenario.path(name)
        fade = 1 + (UP_FADE - 1) / math.sqrt(1 + path.k_factor) if path.doppler_hz and link.sender != link.ear else 1
        heard[name] = max(sent[name], BEACON_POWER if link.sender == scenario.leader else 0) * gain[name] * fade
    return heard


def _peaks(settings: Settings) -> dict[str, float]:
    """The power that each link's transmitter must reach, in the model's units, emulated fading included."""
    point, pilot = settings.model.point(), settings.bob.pilot_power
    if settings.model.scheme in PAPERS_RULES and settings.air.fading in GAUSSIAN:
        pa = min(point.pa_max, 100 * point.q / point.lambda_ab)  # Without pa_max, all but one slot in 100.
    else:
        pa = float(Powers.of(settings).sent.quantile(0.99))
    scenario, an = scenario_of(settings), settings.most_an
    sent = {"alice": pa, "bob": max(pilot, an), "jammer": settings.jammer.power_max}
    if not scenario.passes:
        sent["alice"] = pa if is_by_warden(settings) else typical_power(settings)
        return {name: sent[link.sender] for name, link in scenario.links.items()}
    peaks = {
        name: (sent[link.sender] if not link.reverse_of else pilot)
        * (link.held or settings.mean_gain(link.reverse_of or name) * _up_fade(settings, link.reverse_of or name))
        for name, link in scenario.links.items()
    }
    leakage = an * (1 + point.phi) * point.lambda_bb * _up_fade(settings, "bb")
    return peaks | {"ab": _peak_at_bob(settings), "bb": leakage}


def _peak_at_bob(settings: Settings) -> float:
    if settings.model.scheme in PAPERS_RULES:
        return settings.model.point().q
    return float(Powers.of(settings).at_bob.quantile(PEAK_SHARE))


def _up_fade(settings: Settings, link: str) -> float:
    if settings.air.fading in GAUSSIAN:
        return 1 if settings.air.fading == "static" else UP_FADE
    return float(unit_gain(settings, link).quantile(PEAK_SHARE))


def _excess_db(power: float, limit: float) -> int:
    return math.ceil(10 * math.log10(power / limit))


def _known_converters(scenario: Scenario) -> Iterator[tuple[str, RadioConfig]]:
    """Each radio whose converters cipc sets, with its node."""
    return ((role, radio) for role, radio in scenario.radios.items() if not radio.stream)


def _too_strong(sent: dict[str, float], heard: dict[str, float], scenario: Scenario) -> Iterator[tuple[str, str]]:
    for role, radio in _known_converters(scenario):
        if (out := max((power for link, power in sent.items() if sender_of(link) == role), default=0)) > HEADROOM:
            excess = _excess_db(out, HEADROOM)  # With more gain, smaller samples give the same power.
            advice = gain_advice(radio, "tx", excess, f"lower {LOUDEST[role]}")
            yield f"{role}'s transmitter would clip by {excess} dB.", advice
        if (most := max(power for link, power in heard.items() if ear_of(link) == role)) > HEADROOM:
            excess = _excess_db(most, HEADROOM)
            advice = gain_advice(radio, "rx", -excess, "lower model.q, model.pb_max or bob.pilot_power")
            yield f"{role}'s receiver would clip by {excess} dB.", advice


def _too_coarse(noise: dict[str, float], gain: dict[str, float], scenario: Scenario) -> Iterator[tuple[str, str]]:
    for role, radio in _known_converters(scenario):
        adc, dac = (
            rounding_noise(bits, scenario.frame.samples_per_symbol) for bits in (radio.adc_bits, radio.dac_bits)
        )
        if adc > MOST_ROUNDING * noise[role]:
            short = _excess_db(adc, MOST_ROUNDING * noise[role])
            advice = gain_advice(radio, "rx", short, "put an amplifier before it")
            yield f"{role}'s receiver noise is {short} dB too weak for its converter's rounding.", advice
        worst = max((dac * g / noise[ear_of(link)] for link, g in gain.items() if sender_of(link) == role), default=0)
        if worst > MOST_ROUNDING:
            excess = _excess_db(worst, MOST_ROUNDING)
            advice = gain_advice(radio, "tx", -excess, "add attenuation after it")
            yield f"{role}'s transmitter has rounding noise that would show at a receiver, by {excess} dB.", advice
