"""From the bytes of a settings file, as editors save it, to its tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from configs.errors import BadInput
from configs.parsing.keys import tidy_key
from configs.parsing.text import TYPOGRAPHY, decoded, read_at_most
from configs.parsing.values import split_quantity

MAX_BYTES = 1_000_000
MAX_DEPTH = 16
# Splits a line into code (even items) and quoted text or a comment (odd items).
QUOTED = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*'|#.*)""")
CURLY_QUOTES = str.maketrans("“”‘’", "\"\"''")
ASSIGNMENT = re.compile(r"(\s*([\w.-]+)\s*=\s*)([^\s\"'\[{#][^\"'#]*?)(\s*(?:#.*)?)")


def read_text(path: Path) -> str:
    """A settings file as plain TOML text, whatever its encoding, line ends and typography."""
    lines = re.split(r"\r+\n|\r|\n", decoded(read_at_most(path, MAX_BYTES, "a settings file")))
    return "\n".join(_mend(line, f"{path}, line {number}") for number, line in enumerate(lines, 1))


def _mend(line: str, where: str) -> str:
    """One line as valid TOML: without its comment, with plain typography, and with quotes around a bare value."""
    parts = [part for part in QUOTED.split(line) if not part.startswith("#")]
    parts[::2] = [part.translate(TYPOGRAPHY | CURLY_QUOTES) for part in parts[::2]]
    code, line = "".join(parts[::2]), "".join(parts)
    if "\ufffd" in line or "\0" in line:
        raise BadInput(f"{where}: this is not UTF-8 or UTF-16 text. Save the file as UTF-8.")
    if code.partition("=")[0].count(".") > MAX_DEPTH:
        raise BadInput(f"{where}: keys nest deeper than the limit of {MAX_DEPTH}.")
    if match := ASSIGNMENT.fullmatch(line):
        try:
            quantity = split_quantity(match[2], match[3])
        except BadInput as error:
            raise BadInput(f"{where}: {error}") from None
        # TOML has no bare words or units, so they go to `read_value` as strings.
        if quantity or re.fullmatch(r"[A-Za-z][\w-]*", match[3]):
            return f'{match[1]}"{match[3]}"'
    return line


def parse_tables(text: str, path: Path) -> dict[str, Any]:
    """The tables of TOML text. `path` is for error messages."""
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", QUOTED.sub("", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_DEPTH:
            raise BadInput(f"{path}: brackets nest deeper than the limit of {MAX_DEPTH}.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        shown = f"\n    {text.split(chr(10))[int(place[1]) - 1][:120]}" if place else ""
        hint = "\nPut a Windows path in single quotes." if "\\" in shown else ""
        raise BadInput(f"{path} is not valid TOML: {error}{shown}{hint}") from None


def line_of(text: str, key: str) -> int | None:
    """The line that sets a dotted key."""
    table = ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[([^\]]+)\]", line):
            table = header[1] + "."
        elif "=" in line and tidy_key(table + line.partition("=")[0].strip(" \t\"'")) == tidy_key(key):
            return number
    return None
