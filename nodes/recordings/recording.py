"""A recording once its header has been read: where its samples lie, and how they are encoded."""

import bisect
import itertools
import lzma
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from configs.arrays import Reals, Samples
from configs.errors import BadInput

CHUNK_BYTES = 1 << 20
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, struct.error, RuntimeError)


@contextmanager
def named_errors(path: Path) -> Iterator[None]:
    """Turns what goes wrong in reading a file into BadInput that names it."""
    try:
        yield
    except BadInput:
        raise
    except OSError as error:
        raise BadInput(f"Cannot read {error.filename or path}: {error.strerror or error}.") from None
    except (*DAMAGE, ValueError, OverflowError) as error:
        raise BadInput(f"{path} is damaged or cut short: {str(error)[:200]}.") from None


@dataclass(frozen=True)
class Encoding:
    """How a rail (I or Q) is stored: `kind` is "i", "u" or "f", and `width` is in bytes.

    An integer's top `spare_bits` are unused, so that full scale is that much lower.
    """

    kind: str
    width: int
    order: str = "<"
    spare_bits: int = 0

    @property
    def step(self) -> float:
        """The quantisation step, as a fraction of full scale. It is 0 for floats."""
        return 0.0 if self.kind == "f" else 2.0 ** (1 + self.spare_bits - 8 * self.width)

    def decode(self, data: bytes) -> Any:
        """The rails in `data`. Integers are scaled to [-1, 1), and floats are left as they are."""
        if self.width == 3:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return Encoding("i", 4).decode(padded.tobytes())
        rails = np.frombuffer(data, f"{self.order}{self.kind}{self.width}")
        if self.kind == "f":
            return rails
        rails = rails.astype(np.float32 if self.width < 4 else float) * self.step
        return rails - 1 if self.kind == "u" else rails


RAW = {
    **{"cu8": Encoding("u", 1), "cs8": Encoding("i", 1), "cs16": Encoding("i", 2), "cs32": Encoding("i", 4)},
    **{"cf32": Encoding("f", 4), "cf64": Encoding("f", 8), "cu16": Encoding("u", 2)},
    **{"cs16be": Encoding("i", 2, ">"), "cf32be": Encoding("f", 4, ">")},
}


@dataclass
class Recording:
    """An open recording. `spans` are the stretches of `file` that hold samples, each `(first byte, bytes)`."""

    path: Path
    file: IO[bytes]
    format: str
    encoding: Encoding
    spans: list[tuple[int, int]]
    sample_rate: float | None = None
    channels: int = 1
    notes: list[str] = field(default_factory=list)
    centre_hz: float | None = None

    def __post_init__(self) -> None:
        self._stride, self._channel = 2 * self.encoding.width * self.channels, 0
        self._starts = [0, *itertools.accumulate(size // self._stride for _, size in self.spans)]
        self.samples = self._starts[-1]
        if not self.samples:
            raise BadInput(f"{self.path} holds no samples.")
        if spare := sum(size % self._stride for _, size in self.spans):
            self.notes.append(f"{spare} bytes are not a whole sample, and are left out. Is it really {self.format}?")

    def choose(self, channel: int | None) -> None:
        """Read this channel from now on. By default it is the first."""
        if channel is None and self.channels > 1:
            self.notes.append(
                f"It has {self.channels} channels, and channel 0 was read. Choose another with --channel."
            )
        if not 0 <= (channel or 0) < self.channels:
            raise BadInput(f"{self.path} has {self.channels} channels, which count from 0, and no channel {channel}.")
        self._channel = channel or 0

    def raw_bytes(self, start: int, count: int) -> bytes:
        """The bytes of up to `count` samples from `start` on, as they lie in the file."""
        found = []
        while count and start < self.samples:
            span = bisect.bisect_right(self._starts, start) - 1
            taken = min(count, self._starts[span + 1] - start)
            with named_errors(self.path):
                self.file.seek(self.spans[span][0] + (start - self._starts[span]) * self._stride)
                if len(data := self.file.read(taken * self._stride)) < taken * self._stride:
                    raise EOFError("its samples end early")
            found.append(data)
            start, count = start + taken, count - taken
        return b"".join(found)

    def rails(self, start: int, count: int) -> Iterator[Any]:
        """Samples from `start` on, a chunk at a time, going round again at the end. Shapes: (samples, 2)."""
        while count:
            start %= self.samples
            taken = min(count, self.samples - start, CHUNK_BYTES // self._stride)
            yield self.encoding.decode(self.raw_bytes(start, taken)).reshape(taken, self.channels, 2)[:, self._channel]
            start, count = start + taken, count - taken

    def read(self, start: int, count: int) -> Samples:
        """Complex samples from `start` on, going round again at the end. Shape: (count,)."""
        return np.concatenate(list(self.rails(start, count)), dtype=np.float32).view(np.complex64)[:, 0]

    def block_powers(self, n: int) -> Reals:
        """The mean of I² + Q² over each whole block of n samples. Shape: (blocks,)."""
        powers, done = np.zeros(self.samples // n), 0
        with np.errstate(all="ignore"):  # A file of floats may hold NaN or overflow.
            for rails in self.rails(0, len(powers) * n):
                starts = np.maximum(np.arange(-(done % n), len(rails), n), 0)
                sums = np.add.reduceat(np.square(rails, dtype=float).ravel(), 2 * starts)
                powers[done // n :][: len(sums)] += sums / n
                done += len(rails)
        return powers
