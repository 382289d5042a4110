"""The data that a user's code reads. A result holds only while those files are as they were."""

import ast
import hashlib
import importlib.util
import os
import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from configs.plugins import UserCode

CHECKSUM = "sha256:"


def checksum(file: IO[bytes]) -> str:
    file.seek(0)
    digest = hashlib.sha256()
    while data := file.read(1 << 20):
        digest.update(data)
    return CHECKSUM + digest.hexdigest()


def checksum_of(path: str) -> str | None:
    """None unless it is a plain file that can be read."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return checksum(file)
    return None


class DataWatch:
    """It sees each file that Python opens. A compiled library opens its own, so any that the code names counts too.

    A path stays relative if the code gave it so, because from another folder it is another file.
    """

    def __init__(self, code: list[UserCode]) -> None:
        self._is_on, self._home = False, _working_folder()
        self._read, self._written, self._told = set[str](), set[str](), set[str]()
        ours = (Path(__file__).resolve().parents[1] / name for name in ("testbed", "nodes", "analysis", "configs"))
        installed = (*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent, *ours)
        self._not_data = tuple(f"{folder}/" for folder in (*installed, "/proc", "/sys", "/dev", "/etc", "/usr"))
        for file in (file for each in code for file in each.files):
            texts = (node.value for node in ast.walk(ast.parse(file.text)) if isinstance(node, ast.Constant))
            names = [text for text in texts if isinstance(text, str) and not text.endswith(".py")]
            self._read |= {*names, *(str(Path(file.path).parent / name) for name in names)}
        if code:
            sys.addaudithook(self._on_event)

    @contextmanager
    def watching(self) -> Iterator[None]:
        self._is_on = True
        try:
            yield
        finally:
            self._is_on = False

    def news(self) -> dict[str, str]:
        """The checksum of each file that has been read, and not written, since the last call."""
        new, self._read = self._read - self._told, set()
        self._told |= new
        whole = {path: os.path.normpath(Path(self._home, path)) for path in new}
        data = [path for path in new if whole[path] not in self._written and not whole[path].startswith(self._not_data)]
        return {path: found for path in sorted(data) if (found := checksum_of(whole[path]))}

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not (self._is_on and event == "open" and isinstance(arguments[0], str | bytes | os.PathLike)):
            return
        path, folder = os.fsdecode(arguments[0]), _working_folder()
        with suppress(ValueError):  # For a module's bytecode, its source counts.
            path = importlib.util.source_from_cache(path)
        if arguments[2] & os.O_ACCMODE != os.O_RDONLY:
            self._written.add(os.path.normpath(Path(folder, os.fsdecode(arguments[0]))))
        else:
            self._read.add(path if folder == self._home else str(Path(folder, path)))


def _working_folder() -> str:
    with suppress(FileNotFoundError):
        return str(Path.cwd())
    return ""
