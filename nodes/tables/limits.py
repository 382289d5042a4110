"""Refusing a file that is damaged, or that would unpack to more than memory holds."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from configs.errors import BadInput

MAT_HEADER_BYTES, MAT_COMPRESSED = 128, 15
# Deflate unpacks this to 64 MB at most.
CHUNK_BYTES = 1 << 16


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a file into BadInput that names the file."""
    try:
        yield
    except BadInput:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise BadInput(f"Cannot read {path}: {error.strerror}.") from None
        raise BadInput(f"{path} is damaged, or is not {kind}: {str(error)[:200].rstrip('.')}.") from None


def check_unpacked(path: Path, size: int, most: int) -> None:
    if size > most:
        raise BadInput(f"{path} unpacks to more than the limit of {most:,} bytes. Save only the values to be used.")


def check_zip_size(path: Path, most: int) -> None:
    """The stated sizes can be trusted, because zipfile never unpacks a member past its own."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()), most)


def check_mat_size(path: Path, most: int) -> None:
    """MATLAB's formats 6 and 7 state no unpacked size, so each variable is unpacked in chunks to count it."""
    with path.open("rb") as file:
        order, size = "<" if file.read(MAT_HEADER_BYTES).endswith(b"IM") else ">", 0
        while len(tag := file.read(8)) == 8:
            kind, length = struct.unpack(f"{order}II", tag)
            inflater = zlib.decompressobj()
            while length and (data := file.read(min(length, CHUNK_BYTES))):
                length -= len(data)
                size += len(inflater.decompress(data) if kind == MAT_COMPRESSED else data)
                check_unpacked(path, size, most)
