"""Running a user's file from its text, so that it also runs on a host that does not have the file."""

import builtins
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import itertools
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from configs.plugins import SourceFile, UserCode, working_folder

PREFIX = "_cipc_user_"
_numbers = itertools.count()
_folders: dict[SourceFile, str] = {}


def load(code: UserCode) -> ModuleType:
    """Run the file, and give it as a module. Only this file sees its helpers, so they hide no installed module."""
    importer = _Importer(code)
    sys.meta_path.insert(0, importer)
    return importlib.import_module(f"{importer.package}.__file")


@contextmanager
def own_folder(code: UserCode) -> Iterator[None]:
    """Give the code a working folder of its own, so that its `os.chdir` does not move our relative paths."""
    ours = working_folder()
    try:
        if theirs := _folders.get(code.main):
            os.chdir(theirs)
        yield
    finally:
        if ours and working_folder() != ours:
            _folders[code.main] = working_folder()
            os.chdir(ours)


def describe_failure(code: UserCode, error: BaseException) -> str:
    """The user's file and line at which an error arose, the error, and any remedy."""
    paths = {file.path for file in code.files}
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in paths]
    where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else code.main.path
    text = f"{where}: {type(error).__name__}: {error}"
    if isinstance(error, ModuleNotFoundError):
        return (
            f"{text}. Install it on the host that runs this file. Or keep it as Python source in the folder of "
            f"{code.main.path}, and name it in an import statement, so that cipc copies it too."
        )
    if isinstance(error, FileNotFoundError):
        return f"{text}. cipc copies only Python files. Put any other at the same path on the host that runs the code."
    return text


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports the files as one private package, and redirects their imports of each other to it.

    With zipimport, two wardens' helpers of one name would clash, and `__file__` and tracebacks would name the archive.
    """

    def __init__(self, code: UserCode) -> None:
        self.package, self._helpers = f"{PREFIX}{next(_numbers)}", code.helpers
        files = {"__file": code.main} | code.helpers
        self._files = {f"{self.package}.{name}": file for name, file in files.items()}
        self._files[self.package] = SourceFile("__init__.py", "")

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if name not in self._files:
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=self._files[name].path.endswith("__init__.py"))

    def exec_module(self, module: ModuleType) -> None:
        file = self._files[module.__name__]
        module.__file__ = file.path
        module.__dict__["__builtins__"] = vars(builtins) | {"__import__": self._import}
        self._publish(module)
        exec(compile(file.text, file.path, "exec", dont_inherit=True), module.__dict__)

    def _publish(self, module: ModuleType) -> None:
        """Register a helper under its plain name too, which pickle looks up, unless an installed module has it."""
        name = module.__name__.removeprefix(f"{self.package}.")
        if (top := name.partition(".")[0]) not in self._helpers:
            return
        if top in sys.modules:
            is_free = sys.modules[top].__name__.startswith(PREFIX)
        else:
            found = importlib.util.find_spec(top)
            is_free = found is None or found.origin in (None, self._helpers[top].path)
        if is_free:
            sys.modules[name] = module

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        top = name.partition(".")[0]
        if level or top not in self._helpers:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", fromlist=fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]
