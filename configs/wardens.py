"""Which wardens a run's verdict needs, which of those can run, and the samples that they take."""

from configs.detectors import BUILT_IN, LEAST_OVERSAMPLED_N, OVERSAMPLING, name_of
from configs.geometry import SlotFormat, is_streamed
from configs.schema import RxFormat, Settings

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


def leaks_of(settings: Settings) -> list[str]:
    """Those that are switched on, and that this medium can carry."""
    carried = {"symbol_timing": is_streamed(settings), "rounding": settings.has_radios}
    leaks = [f"leak.{name}" for name, value in settings.leak if value and carried.get(name, True)]
    return leaks + ([PLAIN_WAVEFORM] if settings.alice.waveform == "plain-qpsk" else [])


def leak_wardens(settings: Settings) -> dict[str, str]:
    """Each warden that a leak brings, with that leak. Covertness is never met without them."""
    return {FINDERS[leak]: leak for leak in leaks_of(settings)}


def wardens_beyond_t(settings: Settings) -> list[str]:
    """Those, listed or brought by a leak, that need samples. Theory and Monte Carlo have only the power T."""
    needed = dict.fromkeys((*settings.willie.detectors, *leak_wardens(settings)))
    return [name_of(entry) for entry in needed if entry not in ("radiometer", "likelihood")]


def running_wardens(settings: Settings) -> tuple[str, ...]:
    """Those that Willie runs: the listed ones, the best test on T where a threshold is not that, and the leaks'."""
    best_test = ["likelihood"] if settings.needs_best_test else []
    brought = [name for name in leak_wardens(settings) if not why_unable(name, settings)]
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


def rx_format(settings: Settings, role: str) -> RxFormat:
    """Only Willie may have a second antenna, or oversample. Behind a front end, that serves `learned` too."""
    if role != "willie":
        return RxFormat(1, 1)
    willie, wardens = settings.willie, set(running_wardens(settings))
    antennas = 2 if "two-antenna" in wardens else 1
    oversamples = wardens & set(OVERSAMPLING) or ("learned" in wardens and is_streamed(settings))
    return RxFormat(
        antennas if willie.antennas == "auto" else willie.antennas,
        (2 if oversamples else 1) if willie.samples_per_symbol == "auto" else willie.samples_per_symbol,
    )


def rx_shape(settings: Settings, role: str) -> tuple[int, int]:
    """The antennas, and the samples at each, of one slot as a node hears it. Alice listens to the pilot alone."""
    (antennas, samples_per_symbol), slot = rx_format(settings, role), SlotFormat.of(settings)
    return antennas, slot.pilot if role == "alice" else slot.length * samples_per_symbol
