"""A user's laws as a folder keeps them: the values that they gave, and their text, which is only ever written."""

from pathlib import Path

from pydantic import BaseModel

from analysis.storage.files import read_record, strict_json, write_text
from configs.errors import BadInput
from configs.laws.tables import LawTables
from configs.plugins import UserCode
from configs.schema import LAW_KEYS, Settings
from configs.seeds import derive

FORMAT = 2
TABLES, TEXTS = "laws.json", "plugins"


class StoredTables(BaseModel):
    """`laws.json`."""

    format: int = FORMAT
    tables: LawTables


def keep_tables(folder: Path, settings: Settings) -> None:
    if settings.has_own_laws:
        stored = StoredTables(tables=settings.tables).model_dump()
        write_text(folder / TABLES, strict_json(stored, indent=None), durable=True)


def keep_texts(folder: Path, code: dict[str, UserCode]) -> None:
    """Each file goes in a folder of its own, with its helpers as they lay beside it."""
    for number, each in enumerate(code.values(), 1):
        main = Path(each.main.path)
        for file in each.files:
            path = folder / TEXTS / str(number) / Path(file.path).relative_to(main.parent)
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, file.text)


def fingerprint_of_texts(folder: Path) -> str | None:
    """Something short that differs where the user's own files did. None if the run had none."""
    texts = [path.read_bytes() for path in sorted((folder / TEXTS).rglob("*")) if path.is_file()]
    return derive(repr(texts), "texts")[:8] if texts else None


def with_kept_tables(folder: Path, settings: Settings) -> Settings:
    """A stored run's settings with its tables, or BadInput if those are not there or not the right ones."""
    if not settings.has_own_laws:
        return settings
    tables = read_record(StoredTables, folder / TABLES, "table of laws", FORMAT).tables
    expected = (
        *(key in settings.law_files for key in LAW_KEYS),
        settings.air.fading == "trace",
        bool(settings.room.trace),
    )
    kept = tables.power, tables.an, tables.fading, tables.jammer, tables.trace, tables.room_trace
    found = tuple(table is not None for table in kept)
    if found != expected or (tables.power and tables.q != settings.model.q):
        raise BadInput(f"{folder / TABLES} is not for the settings in run.json. Put back this run's own.")
    return settings.with_tables(tables)
