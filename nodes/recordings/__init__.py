"""Other people's IQ recordings, read as streams: SigMF, two-channel WAV, and raw samples."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from configs.errors import BadInput
from nodes.recordings import sigmf, wav
from nodes.recordings.recording import Encoding, Recording, named_errors

RAW = {"cu8": Encoding("u", 1), "cs8": Encoding("i", 1), "cs16": Encoding("i", 2), "cf32": Encoding("f", 4)}
ALIASES = {"sc8": "cs8", "ci8": "cs8", "sc16": "cs16", "ci16": "cs16", "fc32": "cf32", "cfile": "cf32"}
FORMATS = (*RAW, "wav", "sigmf")


@contextmanager
def open_recording(
    path: Path, form: str | None = None, channel: int | None = None, member: str | None = None
) -> Iterator[Recording]:
    """`form` is one of FORMATS, where the file does not say. `channel` and `member` choose within SigMF."""
    with ExitStack() as stack:
        with named_errors(path):
            form = _format_of(path, form)
            if form == "sigmf":
                recording = sigmf.read(path, stack, member)
            else:
                file, size = stack.enter_context(path.open("rb")), path.stat().st_size
                recording = (
                    wav.read(path, file, size) if form == "wav" else Recording(path, file, form, RAW[form], [(0, size)])
                )
                file.seek(0)
                if form in RAW and file.read(4) in wav.MAGICS:
                    recording.notes.append(f"It has a WAV header, which --format {form} takes for samples.")
        if member is not None and not (form == "sigmf" and sigmf.is_archive(path)):
            recording.notes.append("--member has no effect: it chooses within a SigMF archive, and this is not one.")
        recording.choose(channel)
        yield recording


def _format_of(path: Path, form: str | None) -> str:
    if form is not None:
        form = form.strip().lower()
        if (form := ALIASES.get(form, form)) not in FORMATS:
            raise BadInput(f"--format cannot be {form[:40]!r}: it takes {', '.join(FORMATS)}.")
    if form in (None, "sigmf") and sigmf.is_sigmf(path):
        return "sigmf"
    if not path.is_file():
        raise BadInput(f"{path} is a folder or a pipe, not a file." if path.exists() else f"There is no file {path}.")
    if path.name.lower().endswith(sigmf.META):
        raise BadInput(f"{path} is SigMF's metadata, not samples. Leave out --format.")
    with path.open("rb") as file:
        head = file.read(12)
    suffix = path.suffix.lower().removeprefix(".")
    form = form or ("wav" if head[:4] in wav.MAGICS and head[8:] == b"WAVE" else ALIASES.get(suffix, suffix))
    if form not in FORMATS:
        lone = f" Or put its {sigmf.META} beside it." if path.suffix == sigmf.DATA else ""
        raise BadInput(f"Neither the name nor a header of {path} gives its format. Add --format {'|'.join(RAW)}.{lone}")
    return form
