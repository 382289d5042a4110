"""What a slot of the coded waveform holds: [reference symbols | one codeword], within the n."""

from collections.abc import Iterator

from configs.fields import Range
from configs.schema import Settings

RATES = Range(0.01, 2)
LENGTHS = Range(256, 65_536)


def references(settings: Settings) -> int:
    """The keyed symbols from which Bob takes his meter's reading, and behind a front end Alice's phase."""
    frame = settings.frame
    return max(frame.n // 16, 32) if frame.references == "auto" else frame.references


def metered(settings: Settings, n: float) -> float:
    """How many of a slot's n symbols Bob's meter averages."""
    return n * references(settings) / settings.frame.n if settings.alice.waveform == "coded" else n


def block_bytes(settings: Settings) -> int:
    """A slot's payload: R n bits, rounded down. The CRC and the references come on top, at the code's cost."""
    return int(settings.model.point(q=1).rate * settings.frame.n / 8 + 1e-9)


def problems(settings: Settings) -> Iterator[str]:
    rate, n = settings.model.rate, settings.frame.n
    if n not in LENGTHS:
        yield f"With alice.waveform = coded, frame.n takes {LENGTHS}."
    if references(settings) > n // 4:
        yield f"frame.references may be a quarter of frame.n: {n // 4:,} here."
    if rate != "optimal" and rate not in RATES:
        yield f"With alice.waveform = coded, model.rate takes {RATES}, and here it is {rate:.4g}. Set model.rate."
    if rate != "optimal" and not block_bytes(settings):
        yield f"At model.rate = {rate:.4g} a slot holds less than a byte. Raise it, or frame.n."
