"""Formats that are one header and then samples: NumPy's, and SDRangel's."""

import struct
import zlib
from pathlib import Path
from typing import IO

from numpy.lib import format as npy

from configs.errors import BadInput
from nodes.recordings.recording import Encoding, Recording

NPY_MAGIC = b"\x93NUMPY"
# The rate, the centre, the time, the bits of a rail, a filler, and the CRC of those.
SDRIQ = struct.Struct("<IQQIII")


def read_npy(path: Path, file: IO[bytes], size: int) -> Recording:
    """Complex values in one dimension, or real ones in rows of I and Q."""
    if file.read(len(NPY_MAGIC)) != NPY_MAGIC:
        raise BadInput(f"{path} has no NumPy header. If it holds raw samples, add --format.")
    file.seek(0)
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    try:
        shape, by_column, dtype = read_header(file)
    except Exception as error:  # It parses Python, and raises whatever that does.
        raise BadInput(f"{path} is damaged: its NumPy header cannot be read: {str(error)[:200]}.") from None
    lengths = [length for length in shape if length != 1] or [1]
    is_pairs = dtype.kind in "iuf" and len(lengths) == 2 and lengths[1] == 2 and not by_column
    width = dtype.itemsize // (2 if dtype.kind == "c" else 1)
    if not (is_pairs or (dtype.kind == "c" and len(lengths) == 1)) or width > 8 or lengths[0] < 0:
        raise BadInput(f"{path} holds {dtype} of shape {shape}. Save a 1-D complex array, such as x.ravel().")
    encoding = Encoding(dtype.kind.replace("c", "f"), width, ">" if dtype.byteorder == ">" else "<")
    stated, there = 2 * width * lengths[0], size - file.tell()
    notes = [f"Its header says {stated:,} bytes of samples, and {there:,} follow it."] if there != stated else []
    return Recording(path, file, f"npy-{dtype.name}", encoding, [(file.tell(), min(stated, there))], notes=notes)


def is_sdriq(head: bytes) -> bool:
    """Whether these first bytes are SDRangel's header, by its CRC."""
    return len(head) >= SDRIQ.size and zlib.crc32(head[: SDRIQ.size - 4]) == SDRIQ.unpack_from(head)[-1]


def read_sdriq(path: Path, file: IO[bytes], size: int) -> Recording:
    """Rails of 16 bits, or of 24 in 32."""
    rate, centre, _, bits, _, _ = SDRIQ.unpack(head := file.read(SDRIQ.size))
    if bits not in (16, 24):
        raise BadInput(f"{path} has no SDRangel header: it would have {bits:,} bits. If it is raw, add --format.")
    encoding = Encoding("i", 2) if bits == 16 else Encoding("i", 4, spare_bits=8)
    notes = [] if is_sdriq(head) else ["Its header does not match its CRC, so its rate and centre may be wrong."]
    spans = [(SDRIQ.size, size - SDRIQ.size)]
    return Recording(path, file, f"sdriq-{bits}", encoding, spans, rate or None, notes=notes, centre_hz=centre or None)
