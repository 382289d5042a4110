"""GNU Radio's own framing: the headers of its File Meta Sink, and the tags that its ZMQ sinks may send."""

import io
import math
import os
import struct
from pathlib import Path
from typing import IO, Any

from configs.errors import BadInput
from nodes.recordings.recording import Encoding, Recording

# A header is a dictionary whose first key is this. Older releases mark a dictionary as a pair.
MAGICS = tuple(mark + b"\x07\x02\x00\x04strt" for mark in (b"\x07", b"\x09"))
DETACHED = ".hdr"
TYPES = {0: Encoding("i", 1), 1: Encoding("i", 2), 2: Encoding("i", 4), 5: Encoding("f", 4), 6: Encoding("f", 8)}
# A mark and a version, the number of the first sample, and how many tags follow.
ZMQ_HEADER, ZMQ_MARK = struct.Struct("<3sQQ"), b"\xf0\x5f\x01"

# The codes of its polymorphic types (PMT).
CONSTANTS = {0x00: True, 0x01: False, 0x06: None}
NUMBERS = {0x03: ">i", 0x04: ">d", 0x05: ">dd", 0x0B: ">Q", 0x0D: ">q"}
SYMBOL, PAIRS, SEQUENCES, UNIFORM = 0x02, (0x07, 0x09), (0x08, 0x0C), 0x0A
UNIFORM_WIDTHS = 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16


def has_detached_header(path: Path) -> bool:
    if not os.path.isfile(beside := f"{path}{DETACHED}"):  # noqa: PTH113  (pathlib raises if that name is too long)
        return False
    with Path(beside).open("rb") as file:
        return file.read(len(MAGICS[0])) in MAGICS


def read(path: Path, file: IO[bytes], size: int) -> Recording:
    """A file with a header before each of its segments, or with those headers in FILE.hdr."""
    if is_detached := has_detached_header(path):
        with Path(f"{path}{DETACHED}").open("rb") as beside:
            headers, spans = [_header(path, beside)], [(0, size)]
    else:
        headers, spans = _segments(path, file, size)
    first, notes = headers[0], []
    encoding = TYPES.get(first["type"])
    if encoding is None or not (first["cplx"] or encoding.kind == "i") or first["size"] % encoding.width:
        raise BadInput(
            f"{path} does not hold complex samples, by its GNU Radio header. Set the sink's type to complex."
        )
    if len({(header["type"], header.get("rx_rate")) for header in headers}) > 1:
        notes.append("Its sample rate changes partway through. The first rate is used for all of it.")
    if not first["cplx"]:
        notes.append("Its header says real values, which are taken as I and Q in turn.")
    rate, centre = (_positive(first.get(key)) for key in ("rx_rate", "rx_freq"))
    form = f"gnuradio-{'detached-' if is_detached else ''}c{encoding.kind}{8 * encoding.width}"
    # A rate of 1 is the sink's default, and means that the rate was not set.
    return Recording(path, file, form, encoding, spans, None if rate == 1 else rate, notes=notes, centre_hz=centre)


def without_tags(message: bytes) -> tuple[int | None, bytes]:
    """The number of a ZMQ message's first sample, if the sink passes tags, and the samples."""
    if not message.startswith(ZMQ_MARK):
        return None, message
    stream = io.BytesIO(message)
    try:
        _, first, tags = ZMQ_HEADER.unpack(stream.read(ZMQ_HEADER.size))
        for _ in range(tags):
            _unpack(stream, "<Q")
            for _ in ("key", "value", "source"):
                _value(stream)
    except (ValueError, struct.error, RecursionError):  # A sample may begin with those bytes by chance.
        return None, message
    return first, stream.read()


def _segments(path: Path, file: IO[bytes], size: int) -> tuple[list[dict[str, Any]], list[tuple[int, int]]]:
    """One header for each distinct rate and type, and the span of every segment."""
    headers: dict[tuple[Any, Any], dict[str, Any]] = {}
    spans, at = [], 0
    while at < size:
        file.seek(at)
        header = _header(path, file)
        start = at + header["strt"]
        # A flow graph that was killed has not filled in the length of its last segment.
        is_open = not header["bytes"] and file.read(len(MAGICS[0])) not in MAGICS
        spans.append((start, max(size - start if is_open else min(header["bytes"], size - start), 0)))
        if spans[-1][1] or not headers:
            headers.setdefault((header["type"], header.get("rx_rate")), header)
        at = start + spans[-1][1]
    return list(headers.values()), spans


def _header(path: Path, file: IO[bytes]) -> dict[str, Any]:
    """The header at the file's position, with its extra entries. The file is left at the segment's first sample."""
    at = file.tell()
    if file.read(len(MAGICS[0])) not in MAGICS:
        raise BadInput(f"{path} has no GNU Radio header at byte {at:,}. If it holds raw samples, add --format.")
    file.seek(at)
    header = _dictionary(file)
    sizes = [header.get(key) for key in ("strt", "bytes", "type", "size")]
    if not all(isinstance(each, int) and 0 <= each < 2**62 for each in sizes) or "cplx" not in header:
        raise ValueError("a header lacks one of its entries")
    if at + header["strt"] < file.tell():
        raise ValueError("a header is longer than it says")
    extra = _dictionary(file) if file.tell() < at + header["strt"] else {}
    file.seek(at + header["strt"])
    return extra | header | {"rx_rate": _positive(header.get("rx_rate"))}


def _dictionary(file: IO[bytes]) -> dict[str, Any]:
    found, rest = {}, _value(file)
    while isinstance(rest, tuple):
        entry, rest = rest
        if isinstance(entry, tuple) and isinstance(entry[0], str):
            found[entry[0]] = entry[1]
    return found


def _value(file: IO[bytes]) -> Any:
    """The next PMT value. A pair becomes a tuple, and any other sequence a list."""
    if (code := _unpack(file, "B")) in CONSTANTS:
        return CONSTANTS[code]
    if code in NUMBERS:
        return _unpack(file, NUMBERS[code])
    if code == SYMBOL:
        return file.read(_unpack(file, ">H")).decode(errors="replace")
    if code in PAIRS:
        return _value(file), _value(file)
    if code in SEQUENCES:
        return [_value(file) for _ in range(_unpack(file, ">I"))]
    if code == UNIFORM:
        kind, length, padding = (_unpack(file, form) for form in ("B", ">I", "B"))
        if (kind := kind & 0x7F) < len(UNIFORM_WIDTHS):
            file.seek(padding + length * UNIFORM_WIDTHS[kind], io.SEEK_CUR)
            return None
    raise ValueError(f"a header holds a value of the unknown type {code}")


def _unpack(file: IO[bytes], form: str) -> Any:
    return struct.unpack(form, file.read(struct.calcsize(form)))[0]


def _positive(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and 0 < value < math.inf else None
