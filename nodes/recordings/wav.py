"""Two-channel WAV as SDR programs really write it: RF64, floats, stray chunks, missing pad bytes and wrong lengths.

libsndfile and SciPy believe the stated length, and so drop the samples of a recording that was interrupted.
"""

import re
import struct
from pathlib import Path
from typing import IO

from configs.errors import BadInput
from nodes.recordings.recording import Encoding, Recording

MAGICS = (b"RIFF", b"RF64", b"BW64")
PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
UNKNOWN_SIZE = 0xFFFFFFFF
MOST_CHUNKS = 1000
NAME = re.compile(rb"[\w ]{4}")
# Chunks and tags that programs put after the samples. Their lengths may be wrong or missing.
TRAILERS = (b"LIST", b"auxi", b"JUNK", b"id3 ", b"ID3", b"TAG")


def read(path: Path, file: IO[bytes], size: int) -> Recording:
    """Find the samples in an open file of `size` bytes."""
    head = file.read(12)
    if head[:4] not in MAGICS or head[8:] != b"WAVE":
        raise BadInput(f"{path} has no WAV header. If it holds raw samples, add --format.")
    chunks: dict[bytes, bytes] = {}
    at, data = 12, None
    for _ in range(MOST_CHUNKS):
        if (header := _header(file, at)) is None:
            break
        name, length = header
        if name == b"data":
            if length == UNKNOWN_SIZE and len(chunks.get(b"ds64", b"")) >= 16:
                length = int.from_bytes(chunks[b"ds64"][8:16], "little")
            data = at + 8, length
            if b"fmt " in chunks:
                break
        else:
            chunks[name] = file.read(min(length, 64))
        at = _after(file, at + 8 + length, length)
    if data is None or len(chunks.get(b"fmt ", b"")) < 16:
        raise BadInput(f"{path} is damaged or cut short: its {'fmt' if data else 'data'} chunk cannot be found.")
    encoding, rate = _encoding(path, chunks[b"fmt "])
    *spans, (start, stated) = _data_chunks(file, data, size)
    length, notes = _true_length(file, start, stated, size), []
    if length != stated:
        doubt = " If the header is right, the last blocks are not samples." if 0 < stated < length else ""
        notes.append(f"Its header says {stated:,} bytes of samples, and {length:,} were read.{doubt}")
    form = f"wav-{'float' if encoding.kind == 'f' else 'pcm'}{8 * encoding.width}"
    return Recording(
        path,
        file,
        form,
        encoding,
        [*spans, (start, length)],
        rate or None,
        notes=notes,
        centre_hz=_centre_hz(chunks.get(b"auxi", b"")),
    )


def _data_chunks(file: IO[bytes], first: tuple[int, int], size: int) -> list[tuple[int, int]]:
    """The start and stated length of each data chunk. A KiwiSDR writes one after each of its time stamps."""
    found, (start, length), others = [first], first, 0
    while others < MOST_CHUNKS and start + length < size:
        if (header := _header(file, at := _after(file, start + length, length))) is None:
            break
        start, length, others = at + 8, header[1], 0 if header[0] == b"data" else others + 1
        if header[0] == b"data":
            found.append((start, length))
    return found


def _centre_hz(auxi: bytes) -> float | None:
    """The centre frequency, which SDR# and HDSDR put after two dates. Other programs keep text in this chunk."""
    if len(auxi) < 36 or not 1970 <= int.from_bytes(auxi[:2], "little") <= 2200:
        return None
    return float(int.from_bytes(auxi[32:36], "little")) or None


def _header(file: IO[bytes], at: int) -> tuple[bytes, int] | None:
    file.seek(min(at, 1 << 42))
    header = file.read(8)
    return (header[:4], int.from_bytes(header[4:], "little")) if len(header) == 8 and NAME.match(header) else None


def _after(file: IO[bytes], end: int, length: int) -> int:
    """Where the next chunk starts. The pad byte after a chunk of odd length may be missing, or not be zero."""
    if length % 2 == 0:
        return end
    plain, padded = _header(file, end), _header(file, end + 1)
    return end if plain and not (padded and padded[0] in (b"data", b"fmt ", *TRAILERS)) else end + 1


def _encoding(path: Path, fmt: bytes) -> tuple[Encoding, int]:
    tag, channels, rate, _, block, bits = struct.unpack_from("<HHIIHH", fmt)
    width = (bits + 7) // 8
    if tag == EXTENSIBLE:  # Its samples are left-justified in their containers.
        width = max(width, block // 2)
        (tag,) = struct.unpack_from("<H", fmt, 24)
    if channels != 2:
        raise BadInput(f"{path} has {channels} channels, where IQ has two. Is it demodulated audio?")
    if block > 2 * width:
        raise BadInput(
            f"{path} has {bits} bits a channel in frames of {block} bytes, and does not say which bits hold the "
            "sample. Save it again without padding."
        )
    if (tag, width) not in ((PCM, 1), (PCM, 2), (PCM, 3), (PCM, 4), (FLOAT, 4), (FLOAT, 8)):
        raise BadInput(f"{path} is WAV of type {tag} with {bits} bits. cipc reads PCM of 8 to 32 bits, and floats.")
    return Encoding("f" if tag == FLOAT else "u" if width == 1 else "i", width), rate


def _true_length(file: IO[bytes], start: int, stated: int, size: int) -> int:
    """The bytes of samples. The stated length is 0 or stale if the recorder was stopped, and wraps at 4 GiB."""
    for length in range(stated, size - start + 1, 1 << 32):
        if _only_chunks(file, _after(file, start + length, length), size):
            return length
    # The samples run to the end, or to last chunks that end exactly there.
    file.seek(tail := max(start, size - 65_536))
    for found in reversed(list(re.finditer(rb"(?=[\w ]{4}(....))", file.read(), re.DOTALL))):
        if 0 <= size - (tail + found.end(1) + int.from_bytes(found[1], "little")) <= 1:
            size = tail + found.start()
    return size - start


def _only_chunks(file: IO[bytes], at: int, size: int) -> bool:
    for _ in range(MOST_CHUNKS):
        file.seek(at)
        if size - at < 8 or file.read(4).startswith(TRAILERS):
            return True
        if (header := _header(file, at)) is None or (end := at + 8 + header[1]) > size:
            return False
        at = _after(file, end, header[1])
    return False
