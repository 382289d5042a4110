"""Whether a recording's bytes look like samples in the encoding that they are read in.

A signal takes few bits to describe in its true encoding: it lies near zero, at a scale that changes slowly. Read with
the wrong width, sign or byte order, it needs nearly all of its bits.
"""

import math
from dataclasses import replace

import numpy as np

from nodes.recordings.recording import RAW, Encoding, Recording

# This many stretches of a recording are examined, in blocks whose powers are estimated separately.
STRETCHES, STRETCH_BYTES, BLOCK_BYTES = 8, 8192, 256
LEAST_BLOCKS, LEAST_VALUES = 4, 8
# Another encoding is likelier if it saves this share of the bits.
MARGIN = 0.015
LOPSIDED = 4
# Floats more than this many decades from 1 are not taken for a signal.
FLOAT_DECADES = 12
# A header is looked for within so many bytes, and stands out from the samples after it by this factor.
HEADER_BYTES, OUT_OF_LINE = 4096, 30


def likelier_format(recording: Recording) -> str | None:
    """The name in RAW of an encoding that fits the samples clearly better than the recording's own, if any does."""
    own = replace(recording.encoding, spare_bits=0)
    if own.width == 3 or (blocks := _blocks(recording)) is None:
        return None
    is_wav = recording.format.startswith("wav")  # A WAV file's samples are never big-endian.
    shares = {
        name: _share_of_bits(blocks, encoding)
        for name, encoding in RAW.items()
        if (encoding.order == "<" or not is_wav) and not _is_lopsided(blocks, encoding)
    }
    best = min(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] < min(_share_of_bits(blocks, own), 1) - MARGIN else None


def header_note(recording: Recording) -> str | None:
    """For raw samples: a note if they seem to follow a header that nothing has accounted for."""
    encoding, blocks = recording.encoding, _blocks(recording)
    if blocks is not None:
        shifted = (blocks[:, skip : skip - 16] for skip in range(encoding.width))
        shares = [_share_of_bits(each, encoding) for each in shifted]
        if min(shares) < min(shares[0], 1) - 4 * MARGIN and shares[0] > 0.9 and not likelier_format(recording):
            return (
                f"It looks like {recording.format} only after skipping a few bytes. If it has a header, cut that off."
            )
    sizes = np.abs(np.nan_to_num(recording.encoding.decode(recording.raw_bytes(0, 32 * HEADER_BYTES)), nan=np.inf))
    head, rest = np.split(sizes, [min(HEADER_BYTES // encoding.width, len(sizes) // 8)])
    if len(rest) > 500 and len(odd := np.flatnonzero(head / OUT_OF_LINE > max(rest.max(), encoding.step))):
        length = (odd[-1] + 1) * encoding.width
        return f"Its first {length:,} bytes hold far larger values than the rest. If it has a header, cut that off."
    return None


def _blocks(recording: Recording) -> np.ndarray | None:
    """Bytes from all over the recording, but for silence. None if they are too few to judge. Shape: (blocks, bytes)."""
    count = max(STRETCH_BYTES // (2 * recording.encoding.width * recording.channels), 8)
    places = np.unique(np.linspace(0, max(recording.samples - count, 0), STRETCHES + 1).astype(int) // 8 * 8)
    # The start is left out where there is more, because a header would count against the true encoding.
    parts = [recording.raw_bytes(int(place), count) for place in places[-STRETCHES:]]
    data = b"".join(part[: len(part) // BLOCK_BYTES * BLOCK_BYTES] for part in parts)
    blocks = np.frombuffer(data, np.uint8).reshape(-1, BLOCK_BYTES)
    blocks = blocks[np.any(blocks[:, 16:] != blocks[:, :-16], axis=1)]
    is_enough = len(blocks) >= LEAST_BLOCKS and len(np.unique(blocks.view(np.uint64))) >= LEAST_VALUES
    return blocks if is_enough else None


def _is_lopsided(blocks: np.ndarray, encoding: Encoding) -> bool:
    """Whether I and Q differ in size as no receiver's do: they are then the two halves of one wider value."""
    if encoding.kind == "f":
        return False
    weaker, stronger = sorted(encoding.decode(blocks.tobytes()).reshape(-1, 2).std(0))
    return bool(stronger > LOPSIDED * weaker)


def _share_of_bits(blocks: np.ndarray, encoding: Encoding) -> float:
    """The values' entropy over their width in bits, for a Gaussian signal predicted from the sample before."""
    width, blocks = 8 * encoding.width, np.ascontiguousarray(blocks)
    words = blocks.view(f"{encoding.order}u{encoding.width}")
    used = int(np.bitwise_or.reduce(words, axis=None))
    never_set = (used & -used).bit_length() - 1  # Low bits that a narrower converter left at 0.
    with np.errstate(all="ignore"):
        rails = encoding.decode(blocks.tobytes()).reshape(words.shape)
        x = rails.astype(float).view(complex)
        power = np.mean(np.abs(x) ** 2, axis=1, keepdims=True)
        alike = np.abs(np.mean(x[:, 1:] * x[:, :-1].conj(), axis=1, keepdims=True)) / power
        step = encoding.step or np.spacing(np.abs(rails)).astype(float)
        bits = np.log2(np.sqrt(math.pi * math.e * power * np.maximum(1 - alike**2, 0.01)) / step)
        if encoding.kind == "f":
            bits[(np.abs(np.log10(power)) > 2 * FLOAT_DECADES)[:, 0]] = np.inf
        else:  # The wrong sign turns an offset into one of nearly full scale, and changes little else.
            bits = bits + 0.2 * width * np.abs(x.mean())
    bits = np.clip(np.nan_to_num(bits, nan=np.inf), never_set + 1, width + 4)
    return float(bits.mean() - never_set) / width
