"""The data that a user's code reads. A result holds only while those files are as they were."""

import ast
import hashlib
import importlib.util
import os
import re
import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from configs.plugins import OUR_PACKAGES, SourceFile, UserCode, working_folder

CHECKSUM = "sha256:"
ABSENT = CHECKSUM + "absent"
FILE_NAME = re.compile(r"[\w./-]+\.[A-Za-z]\w*")


def is_checksum(fingerprint: str) -> bool:
    """Whether a fingerprint is a checksum of a file's bytes. Code, traces and interference have other kinds."""
    return fingerprint.startswith(CHECKSUM)


def checksum(file: IO[bytes]) -> str:
    file.seek(0)
    return CHECKSUM + hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload, no-any-return]


def checksum_of(path: str) -> str:
    """A file's checksum, or ABSENT unless it is a plain file that can be read."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return checksum(file)
    return ABSENT


class DataWatch:
    """Records the data files that a user's code opens.

    Python's audit hook misses the files that a compiled library opens, so any file named in the source counts too.
    A relative path stays relative, because from another folder it is another file.
    """

    def __init__(self, code: list[UserCode]) -> None:
        self._is_on, self._home = False, working_folder()
        self._written, self._told = set[str](), set[str]()
        installed = (*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent, *OUR_PACKAGES)
        self._not_data = tuple(f"{folder}/" for folder in (*installed, "/proc", "/sys", "/dev", "/etc", "/usr"))
        self._read = {path for each in code for file in each.files for path in _named_in(file)}
        if code:
            sys.addaudithook(self._on_event)

    @contextmanager
    def watching(self) -> Iterator[None]:
        self._is_on = True
        try:
            yield
        finally:
            self._is_on = False

    def news(self) -> dict[str, str | None]:
        """The checksum of each file that has been read since the last call. None if the code has since written it."""
        outputs = {path for path in self._told if self._whole(path) in self._written}
        new = {path for path in self._read - self._told if self._is_data(self._whole(path))}
        self._read, self._told = set(), (self._told | new) - outputs
        return {path: checksum_of(self._whole(path)) for path in sorted(new)} | dict.fromkeys(outputs)

    def _whole(self, path: str) -> str:
        return os.path.normpath(Path(self._home, path))

    def _is_data(self, whole: str) -> bool:
        return whole not in self._written and not whole.startswith(self._not_data)

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if not (self._is_on and event in ("open", "os.rename")):
            return
        is_written = event == "os.rename" or arguments[2] & os.O_ACCMODE != os.O_RDONLY
        if not isinstance(target := arguments[event == "os.rename"], str | bytes | os.PathLike):
            return
        path, folder = os.fsdecode(target), working_folder()
        if is_written:
            self._written.add(os.path.normpath(Path(folder, path)))
            return
        with suppress(ValueError):  # For a module's bytecode, its source counts.
            path = importlib.util.source_from_cache(path)
        self._read.add(path if folder == self._home else str(Path(folder, path)))


def _named_in(file: SourceFile) -> set[str]:
    """The files that the source's strings name. Absent ones count too if the code tests whether files exist."""
    nodes = list(ast.walk(ast.parse(file.text)))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    asks = any(isinstance(node, ast.Attribute) and node.attr in ("exists", "isfile", "is_file") for node in nodes)
    homes = ("", str(Path(file.path).parent))
    folders = {*homes, *filter(os.path.isdir, (str(Path(home, text)) for home in homes for text in texts))}
    names = [text for text in texts if not text.endswith(".py")]
    paths = {str(Path(folder, name)): name for folder in folders for name in names}
    return {path for path, name in paths.items() if os.path.isfile(path) or (asks and FILE_NAME.fullmatch(name))}  # noqa: PTH113
