"""Which wardens apply to a run's samples, which of those can run, and the samples that they take."""

from collections.abc import Iterable
from typing import NamedTuple

from configs.detectors import LEAST_OVERSAMPLED_N, ON_ARRAY, ON_RAW, OVERSAMPLING
from configs.geometry import holds_mirror_band
from configs.plugins import files_of
from configs.schema import STREAM, Settings

PLAIN_WAVEFORM = "alice.waveform = plain-qpsk"
# The warden that each leak brings with it.
FINDERS = {
    "leak.late_start": "step",
    "leak.an_guard": "step",
    "leak.unshaped_an": "cyclostationary",
    "leak.scaled_pilot": "informed",
    "leak.repeated_an": "informed",
    "leak.tone": "tone-nulling",
    "leak.symbol_timing": "timing",
    "leak.rounding": "beside",
    "leak.image": "image",
    "leak.carrier": "image",
    "leak.uncovered": "image",
    "leak.tilt": "tilt",
    PLAIN_WAVEFORM: "kurtosis",
}
# A radio or a path may have any flaw, whatever the settings say.
BEHIND_FRONT_ENDS = ("kurtosis", "step", *OVERSAMPLING, *ON_RAW)


class Hearing(NamedTuple):
    """What Willie is given of each slot."""

    antennas: int = 1
    samples_per_symbol: int = 1
    raw: bool = False


def leak_wardens(leaks: Iterable[str]) -> dict[str, str]:
    """Each warden that a leak brings, with that leak. Those of her existence are for `emissions`, who always runs."""
    return {FINDERS[leak]: leak for leak in leaks if leak in FINDERS}


def directions_last(settings: Settings, has_front_end: bool) -> bool:
    """Whether one slot may tell an array anything of Alice's direction in the next."""
    return has_front_end or settings.air.fading != "rayleigh"


def applying_wardens(settings: Settings, leaks: Iterable[str], has_front_end: bool) -> tuple[str, ...]:
    """The built-in wardens that could beat the radiometer within one slot. Covertness is never met without them."""
    beyond_t = [*(BEHIND_FRONT_ENDS if has_front_end else ()), *leak_wardens(leaks)]
    antennas = 1 if settings.willie.antennas == "auto" else settings.willie.antennas
    beyond_t += ["two-antenna"] if antennas == 2 and settings.bob.has_an and settings.bob.antennas == 1 else []
    on_array = (name for name in ON_ARRAY if name != "beam" or directions_last(settings, has_front_end))
    beyond_t += on_array if antennas > 1 else ()
    beyond_t += ["learned"] if beyond_t or settings.air.interference else []
    return tuple(dict.fromkeys((*(["likelihood"] if settings.needs_best_test else []), *beyond_t)))


def running_wardens(settings: Settings, leaks: Iterable[str], has_front_end: bool) -> tuple[str, ...]:
    """The listed wardens, and by default those that apply and can run."""
    applying = applying_wardens(settings, leaks, has_front_end) if settings.willie.strongest else ()
    able = (name for name in applying if not why_unable(name, settings, has_front_end))
    return tuple(dict.fromkeys((*settings.willie.detectors, *able)))


def why_unable(warden: str, settings: Settings, has_front_end: bool) -> str | None:
    """What keeps a built-in warden from running, if anything does."""
    if warden in ON_RAW and not has_front_end:
        return "needs radios, a room or an impairment"
    if warden in ON_RAW and settings.willie.raw is False:
        return "needs a run that is made with willie.raw = true"
    if warden == "image" and (settings.radio.willie.uri or "").startswith(STREAM) and not stream_is_wide(settings):
        return "needs a stream that holds the mirror band, as one does that has the run's own carrier and rate"
    if warden in OVERSAMPLING and settings.frame.n < LEAST_OVERSAMPLED_N:
        return f"needs frame.n of {LEAST_OVERSAMPLED_N} or more"
    if warden in OVERSAMPLING and settings.willie.samples_per_symbol == 1:
        return "needs a run that is made with willie.samples_per_symbol = 2"
    if warden in ("two-antenna", *ON_ARRAY) and settings.willie.antennas == 1:
        return "needs a run that is made with willie.antennas = 2"
    return None


def stream_is_wide(settings: Settings) -> bool:
    """Whether Willie's stream from GNU Radio holds the mirror band."""
    radio, own = settings.radio, settings.radio.willie
    carrier_hz = 0.0 if own.centre_hz is None else radio.carrier_hz - own.centre_hz
    symbol_rate_hz = radio.sample_rate_hz / radio.samples_per_symbol
    return holds_mirror_band(own.sample_rate_hz or radio.sample_rate_hz, carrier_hz, radio.offset_hz, symbol_rate_hz)


def hearing_for(settings: Settings, wardens: tuple[str, ...], has_front_end: bool) -> Hearing:
    """Behind a front end, oversampling serves `learned` too, and a user's own warden may look at the raw samples."""
    willie = settings.willie
    antennas = 2 if {"two-antenna", *ON_ARRAY} & set(wardens) else 1
    oversamples = set(wardens) & set(OVERSAMPLING) or ("learned" in wardens and has_front_end)
    wants_raw = bool(set(wardens) & set(ON_RAW) or files_of(wardens)) if willie.raw == "auto" else willie.raw
    return Hearing(
        antennas if willie.antennas == "auto" else willie.antennas,
        (2 if oversamples else 1) if willie.samples_per_symbol == "auto" else willie.samples_per_symbol,
        wants_raw and has_front_end,
    )
