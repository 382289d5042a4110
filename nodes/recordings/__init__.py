"""Other people's IQ recordings, read as streams: SigMF, WAV, NumPy, SDRangel, GNU Radio, tables, and raw samples."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from configs.errors import BadInput
from configs.parsing.text import decoded
from nodes.recordings import gnuradio, headers, plausibility, sigmf, tabular, wav
from nodes.recordings.recording import RAW, Recording, named_errors

ALIASES = {"sc8": "cs8", "ci8": "cs8", "sc16": "cs16", "ci16": "cs16", "sc32": "cs32", "ci32": "cs32"}
ALIASES |= {"fc32": "cf32", "cfile": "cf32", "fc64": "cf64", "tsv": "csv", "xlsx": "csv"}
READERS: dict[str, Callable[[Path, IO[bytes], int], Recording]] = {
    "wav": wav.read,
    "npy": headers.read_npy,
    "sdriq": headers.read_sdriq,
    "gnuradio": gnuradio.read,
}
TABLES = {"csv": tabular.read_text, "mat": tabular.read_mat}
FORMATS = (*RAW, *READERS, *TABLES, "sigmf")
RTL_TCP_MAGIC, RTL_TCP_BYTES = b"RTL0\0\0\0", 12
TEXT_BYTES = 4096
# Files that are not samples as they stand, by how they begin.
CONTAINERS = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PK\3\4": "zip or .npz",
    b"\x89HDF": "HDF5",
    b"TDSm": "TDMS",
    b"BLUE": "X-Midas",
}


@contextmanager
def open_recording(
    path: Path, form: str | None = None, channel: int | None = None, member: str | None = None
) -> Iterator[Recording]:
    """`form` is one of FORMATS, where the file does not say. `channel` and `member` choose among several signals."""
    with ExitStack() as stack:
        with named_errors(path):
            form = _format_of(path, form)
            if form == "sigmf":
                recording = sigmf.read(path, stack, member)
            elif form in TABLES:
                recording = TABLES[form](path, stack, member)
            else:
                file, size = stack.enter_context(path.open("rb")), path.stat().st_size
                recording = READERS[form](path, file, size) if form in READERS else _raw(path, file, size, form)
            if form not in TABLES:
                _check_samples(recording, form)
        if member is not None and not (form in TABLES or (form == "sigmf" and sigmf.is_archive(path))):
            recording.notes.append("--member has no effect: it chooses within a SigMF archive, a table or a .mat file.")
        recording.choose(channel)
        yield recording


def _raw(path: Path, file: IO[bytes], size: int, form: str) -> Recording:
    """Open raw samples. Raises BadInput for a text file, and for an XML header, whose length is unknown."""
    if _is_text(path):
        raise BadInput(f"{path} is text, not {form}. For columns of I and Q, use --format csv.")
    if (head := _head(path)).lstrip(codecs.BOM_UTF8).startswith(b"<?xml"):
        raise BadInput(f"{path} begins with an XML header, which {form} would read as samples. Cut that off.")
    if head.startswith(RTL_TCP_MAGIC):
        notes = [f"Its first {RTL_TCP_BYTES} bytes are rtl_tcp's header, and are left out."]
        return Recording(path, file, form, RAW[form], [(RTL_TCP_BYTES, max(size - RTL_TCP_BYTES, 0))], notes=notes)
    return Recording(path, file, form, RAW[form], [(0, size)])


def _check_samples(recording: Recording, form: str) -> None:
    """Add a note if the bytes do not look like their format, because a wrong format still gives powers."""
    notes, likelier = recording.notes, plausibility.likelier_format(recording)
    if form in RAW and (own := _told_by_header(recording.path) or _container(recording.path)):
        remedy = f"Use --format {own}." if own in FORMATS else "Save the samples by themselves, or as .npy."
        notes.append(f"It has a {own} header, which {form} reads as samples, so these powers are wrong. {remedy}")
    elif (recording.format, likelier) == ("wav-pcm8", "cs8"):
        recording.encoding, recording.format = RAW["cs8"], "wav-cs8"
        notes.append(
            "An 8-bit WAV should be unsigned, but its bytes look signed, like a HackRF's. They are read as cs8."
        )
    elif likelier:
        remedy = f"Try --format {likelier}." if form in RAW else "Correct its header."
        notes.append(
            f"Its samples look like {likelier}, not {recording.format}. If so, these powers are wrong. {remedy}"
        )
    elif form in RAW and (note := plausibility.header_note(recording)):
        notes.append(note)


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(headers.SDRIQ.size)


def _told_by_header(path: Path) -> str | None:
    head = _head(path)
    if head[:4] in wav.MAGICS and head[8:12] == b"WAVE":
        return "wav"
    if head.startswith(headers.NPY_MAGIC):
        return "npy"
    if head.startswith(gnuradio.MAGICS):
        return "gnuradio"
    if head.startswith(b"MATLAB "):
        return "mat"
    return "sdriq" if headers.is_sdriq(head) or path.suffix.lower() == ".sdriq" else None


def _is_text(path: Path) -> bool:
    """Whether the file's first TEXT_BYTES end in lines of numbers. A title above them may hold anything."""
    with path.open("rb") as file:
        lines = decoded(file.read(TEXT_BYTES)).splitlines()[:-1]
    rows = [line for line in lines if line.strip()][-4:]
    return len(rows) > 1 and all(
        re.fullmatch(r"[\w\s\"().,:;|+\u2212-]*", row, re.ASCII) and re.search("[0-9]", row) for row in rows[1:]
    )


def _container(path: Path) -> str | None:
    head = _head(path)
    return next((name for magic, name in CONTAINERS.items() if head.startswith(magic)), None)


def _format_of(path: Path, form: str | None) -> str:
    if form is not None:
        form = form.strip().lower().removesuffix("_le").replace("_be", "be")
        if (form := ALIASES.get(form, form)) not in FORMATS:
            raise BadInput(f"--format cannot be {form[:40]!r}: it takes {', '.join(FORMATS)}.")
    if form in (None, "sigmf") and sigmf.is_sigmf(path):
        return "sigmf"
    if not path.is_file():
        raise BadInput(f"{path} is a folder or a pipe, not a file." if path.exists() else f"There is no file {path}.")
    if path.name.lower().endswith(sigmf.META):
        raise BadInput(f"{path} is SigMF's metadata, not samples. Leave out --format.")
    if path.suffix == gnuradio.DETACHED:
        raise BadInput(f"{path} holds only headers. Give the file of samples beside it.")
    suffix = path.suffix.lower().removeprefix(".")
    detached = "gnuradio" if gnuradio.has_detached_header(path) else None
    if (form := form or _told_by_header(path) or detached or ALIASES.get(suffix, suffix)) not in FORMATS:
        if _is_text(path):
            return "csv"
        if _head(path).startswith(RTL_TCP_MAGIC):
            return "cu8"
        raise BadInput(f"Neither the name nor a header of {path} gives its format. {_advice(path)}")
    return form


def _advice(path: Path) -> str:
    if container := _container(path):
        return f"It is a {container} file: save its samples by themselves, or as .npy."
    with path.open("rb") as file:
        as_bytes = [_raw(path, file, path.stat().st_size, form) for form in ("cu8", "cs8")]
        guess = next(filter(None, map(plausibility.likelier_format, as_bytes)), None)
    lone = f" Or put its {sigmf.META} beside it." if path.suffix == sigmf.DATA else ""
    return f"Add --format {guess}, which it looks like.{lone}" if guess else f"Add --format {'|'.join(RAW)}.{lone}"
