"""Which wardens a run's verdict needs, which of those can run, and the samples that they take."""

from collections.abc import Iterable

from configs.detectors import BUILT_IN, LEAST_OVERSAMPLED_N, OVERSAMPLING, name_of
from configs.schema import Settings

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
    PLAIN_WAVEFORM: "kurtosis",
}


def leak_wardens(leaks: Iterable[str]) -> dict[str, str]:
    """Each warden that a leak brings, with that leak. Covertness is never met without them."""
    return {FINDERS[leak]: leak for leak in leaks}


def wardens_beyond_t(settings: Settings, leaks: Iterable[str]) -> list[str]:
    """The wardens, listed or brought by a leak, that need samples. Theory and Monte Carlo have only the power T."""
    needed = dict.fromkeys((*settings.willie.detectors, *leak_wardens(leaks)))
    return [name_of(entry) for entry in needed if entry not in ("radiometer", "likelihood")]


def running_wardens(settings: Settings, leaks: Iterable[str]) -> tuple[str, ...]:
    """Willie's wardens: the listed ones, the best test on T where a threshold is not that, and the leaks'."""
    best_test = ["likelihood"] if settings.needs_best_test else []
    brought = [name for name in leak_wardens(leaks) if not why_unable(name, settings)]
    return tuple(dict.fromkeys((*settings.willie.detectors, *best_test, *brought)))


def why_unable(warden: str, settings: Settings) -> str | None:
    """What keeps a leak's warden from running, if anything does."""
    if warden not in BUILT_IN:
        return "needs raw samples, which Willie is not given"
    if warden in OVERSAMPLING and settings.frame.n < LEAST_OVERSAMPLED_N:
        return f"needs frame.n of {LEAST_OVERSAMPLED_N} or more"
    if warden in OVERSAMPLING and settings.willie.samples_per_symbol == 1:
        return "needs a run that is made with willie.samples_per_symbol = 2"
    return None


def samples_for(settings: Settings, wardens: tuple[str, ...], has_front_end: bool) -> tuple[int, int]:
    """Willie's antennas, and his samples in a symbol. Behind a front end, oversampling serves `learned` too."""
    willie = settings.willie
    antennas = 2 if "two-antenna" in wardens else 1
    oversamples = set(wardens) & set(OVERSAMPLING) or ("learned" in wardens and has_front_end)
    return (
        antennas if willie.antennas == "auto" else willie.antennas,
        (2 if oversamples else 1) if willie.samples_per_symbol == "auto" else willie.samples_per_symbol,
    )
