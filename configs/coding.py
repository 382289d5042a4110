"""What a slot of the coded waveform holds: [reference symbols | one codeword], within the n."""

from dataclasses import dataclass

from configs.fields import Range
from configs.schema import FrameSettings

RATES = Range(0.01, 2)
LENGTHS = Range(256, 65_536)
# Alice holds about this many bytes of a file's packets.
POOL_BYTES = 32_000_000


@dataclass(frozen=True)
class BlockFormat:
    """Of a slot's `n` symbols, `references` are keyed and known to Bob. The rest carry `size` bytes and their CRC."""

    n: int
    references: int
    size: int


def references(frame: FrameSettings) -> int:
    """The keyed symbols from which Bob estimates the SINR, and behind a front end Alice's phase."""
    return max(frame.n // 16, 32) if frame.references == "auto" else frame.references


def block_format(frame: FrameSettings, rate: float) -> BlockFormat:
    """A slot carries R n bits, rounded down to bytes. The CRC and the references come on top, at the code's cost."""
    return BlockFormat(frame.n, references(frame), int(rate * frame.n / 8 + 1e-9))


def pool_size(needed: int, block_bytes: int) -> int:
    """How many different packets Alice makes of a file that `needed` of them give back. Then she starts over."""
    return needed + max(3 * needed, min(64 * needed + 4000, POOL_BYTES // (block_bytes + 64)))
