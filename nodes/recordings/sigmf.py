"""SigMF in each complex type, as a pair or an archive. The `sigmf` package would unpack an archive into memory."""

import hashlib
import json
import os
import re
import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pydantic import BaseModel, Field, ValidationError

from configs.errors import BadInput
from configs.parsing.text import decoded
from nodes.recordings.recording import Encoding, Recording

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")
MAX_META_BYTES = 256 << 20
DATATYPE = re.compile(r"([cr])([iu](?:8|16|32)|f(?:32|64))(?:_([lb])e)?")
NOTHING: dict[str, Any] = {}
# For each file's name, its size and how to open it.
Files = dict[str, tuple[int, Callable[[], Any]]]


class Global(BaseModel):
    datatype: str = Field(alias="core:datatype")
    sample_rate: float | None = Field(None, alias="core:sample_rate", ge=0, allow_inf_nan=False)
    channels: int = Field(1, alias="core:num_channels", ge=1, le=4096)
    dataset: str | None = Field(None, alias="core:dataset")
    sha512: str | None = Field(None, alias="core:sha512")
    offset: int = Field(0, alias="core:offset", ge=0)
    trailing_bytes: int = Field(0, alias="core:trailing_bytes", ge=0)
    used_bits: int | None = Field(None, alias="sdrangel:rx_bits", ge=1)


class Capture(BaseModel):
    sample_start: int = Field(0, alias="core:sample_start", ge=0)
    header_bytes: int = Field(0, alias="core:header_bytes", ge=0)
    frequency: float | None = Field(None, alias="core:frequency", allow_inf_nan=False)


class Meta(BaseModel):
    whole: Global = Field(alias="global")
    captures: list[Capture] = []


def is_sigmf(path: Path) -> bool:
    """Whether this is a SigMF archive, or either file of a pair, or the name that a pair shares."""
    has_meta = os.path.isfile(_meta_beside(path))  # noqa: PTH113  (pathlib raises if that name is too long)
    return has_meta or path.name.lower().endswith((META, *ARCHIVES))


def is_archive(path: Path) -> bool:
    """Whether a path that is to be read as SigMF is an archive, and not a pair."""
    return path.name.lower().endswith(ARCHIVES) or not is_sigmf(path)


def read(path: Path, stack: ExitStack, member: str | None) -> Recording:
    """Open a recording, whose files close with `stack`. `member` chooses within an archive."""
    if is_archive(path):
        files = _in_archive(path, stack)
        names = [name for name in files if name.endswith(META) and not PurePosixPath(name).name.startswith("._")]
        chosen = [name for name in names if member in (None, name, PurePosixPath(name).stem)]
        if len(chosen) != 1:
            held = ", ".join(PurePosixPath(name).stem[:80] for name in names[:20])
            raise BadInput(
                f"{path} holds {held}. Choose one with --member." if names else f"{path} holds no recording."
            )
        meta_name = chosen[0]
    else:
        beside = [file for file in path.absolute().parent.iterdir() if file.is_file()]
        files = {file.name: (file.stat().st_size, partial(file.open, "rb")) for file in beside}
        meta_name = path.name if path.name.lower().endswith(META) else _meta_beside(path).name
    meta = _read_meta(path, *_opened(path, files, meta_name, stack))
    place = PurePosixPath(meta_name)
    data_name = str(place.with_suffix(DATA.upper() if place.suffix.isupper() else DATA))
    if meta.whole.dataset and (named := str(place.parent / PurePosixPath(meta.whole.dataset).name)) in files:
        data_name = named
    size, file = _opened(path, files, data_name, stack)
    whole, (encoding, channels, notes) = meta.whole, _encoding(path, meta.whole)
    spans = _spans(path, meta, 2 * encoding.width * channels, size - whole.trailing_bytes)
    centre = next((capture.frequency for capture in meta.captures if capture.frequency), None)
    found = Recording(
        path, file, f"sigmf-{whole.datatype}", encoding, spans, whole.sample_rate or None, channels, notes, centre
    )
    if whole.sha512 and hashlib.file_digest(file, "sha512").hexdigest() != whole.sha512.lower():  # type: ignore[call-overload]
        found.notes.append("The samples do not match core:sha512: they are damaged, or were cut or changed.")
    return found


def _meta_beside(path: Path) -> Path:
    return path.parent / (path.name.removesuffix(DATA) + META)


def _in_archive(path: Path, stack: ExitStack) -> Files:
    """The files in a tar or zip archive. Nothing is unpacked to disk, so a member's name can do no harm."""
    if not path.is_file():
        raise BadInput(f"There is no file {path}.")
    file = stack.enter_context(path.open("rb"))
    if file.read(4) == b"PK\3\4":
        zipped = stack.enter_context(zipfile.ZipFile(file))
        return {str(PurePosixPath(i.filename)): (i.file_size, partial(zipped.open, i)) for i in zipped.infolist()}
    tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    files: Files = {str(PurePosixPath(i.name)): (i.size, partial(tar.extractfile, i)) for i in tar if i.isreg()}
    while tar.fileobj and tar.fileobj.read(1 << 20):  # A compressed archive's checksum is at its end.
        pass
    return files


def _opened(path: Path, files: Files, name: str, stack: ExitStack) -> tuple[int, IO[bytes]]:
    if name not in files:
        raise BadInput(f"{path}: there is no {name[:200]}. SigMF needs both of its files.")
    return files[name][0], stack.enter_context(files[name][1]())


def _read_meta(path: Path, size: int, file: IO[bytes]) -> Meta:
    if size > MAX_META_BYTES:
        raise BadInput(f"{path}: its metadata is over the limit of {MAX_META_BYTES >> 20} MiB.")
    try:
        # There may be millions of annotations, so each is dropped as it is parsed.
        return Meta.model_validate(json.loads(decoded(file.read()), object_hook=_without_annotations))
    except ValidationError as error:
        problem = error.errors()[0]
        raise BadInput(f"{path} is not valid SigMF: {'.'.join(map(str, problem['loc']))}: {problem['msg']}.") from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path}: its metadata is not JSON: {str(error)[:200]}.") from None


def _without_annotations(found: dict[str, Any]) -> dict[str, Any]:
    is_annotation = "core:sample_count" in found and "core:header_bytes" not in found
    return NOTHING if is_annotation else found


def _encoding(path: Path, whole: Global) -> tuple[Encoding, int, list[str]]:
    """The encoding, the number of complex channels, and notes on what had to be assumed."""
    match = DATATYPE.fullmatch(whole.datatype.strip().lower())
    if not match or (match[1] == "r" and whole.channels != 2):
        raise BadInput(
            f"{path} has the type {whole.datatype[:40]!r}. cipc reads complex samples, such as cf32_le, ci16_be or cu8."
        )
    kind, bits, notes = match[2][0], int(match[2][1:]), []
    if match[1] == "r":
        notes.append("Its two real channels are taken as I and Q.")
    if bits > 8 and not match[3]:
        notes.append(f"Its type {whole.datatype} gives no byte order, and is taken as little-endian.")
    # SDRangel puts 24 bits in 32, and scales narrower types to fill them.
    spare = bits - whole.used_bits if (kind, bits) == ("i", 32) and whole.used_bits and whole.used_bits < bits else 0
    return (
        Encoding(kind, bits // 8, ">" if match[3] == "b" else "<", spare),
        1 if match[1] == "r" else whole.channels,
        notes,
    )


def _spans(path: Path, meta: Meta, stride: int, size: int) -> list[tuple[int, int]]:
    """The stretches of the data file that hold samples, between the captures' headers."""
    spans, byte, sample = [], 0, 0
    first = min((capture.sample_start for capture in meta.captures), default=0)
    origin = meta.whole.offset if first >= meta.whole.offset else 0
    for capture in (capture for capture in meta.captures if capture.header_bytes):
        length = (capture.sample_start - origin - sample) * stride
        spans.append((byte, length))
        byte, sample = byte + length + capture.header_bytes, capture.sample_start - origin
    spans.append((byte, size - byte))
    if any(length < 0 for _, length in spans):
        raise BadInput(f"{path}: its captures, headers and trailing bytes do not fit its data.")
    return spans
