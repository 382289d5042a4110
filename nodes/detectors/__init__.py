"""Willie's detectors besides the radiometer. Each is a module, named in `configs.detectors`, with one function:

`score(view)` gives a number for each slot, the higher the more it suspects Alice; or a dictionary of such features,
for a classifier that is fitted after the run. No detector sees a label.
"""

import importlib
import logging
import sys
import traceback
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from configs.arrays import Columns
from configs.detectors import FEATURE, column_of, identifier
from configs.errors import Failure
from configs.plugins import is_file
from nodes.detectors.view import View

log = logging.getLogger(__name__)


class Detector:
    """`source` is the text of a user's file, which Willie's host need not have."""

    def __init__(self, entry: str, source: str | None) -> None:
        self._entry = entry
        if is_file(entry):
            module = sys.modules[column_of(entry)] = types.ModuleType(column_of(entry))
            module.__file__ = entry
            self._guarded(lambda: exec(compile(source or "", entry, "exec"), module.__dict__))
        else:
            module = importlib.import_module(f"{__name__}.{identifier(entry)}")
        if not callable(getattr(module, "score", None)):
            raise Failure(f"The warden {entry} must define a function score(view).")
        self._score = module.score

    def columns(self, view: View) -> Columns:
        """Its score, or each of its features, for a batch of slots. Shapes: (slots,)."""
        found, column = self._guarded(lambda: self._score(view)), column_of(self._entry)
        if not (isinstance(found, dict) and found):
            return {column: self._checked(found, len(view.t))}
        named = {column + FEATURE + identifier(str(name)): self._checked(v, len(view.t)) for name, v in found.items()}
        if len(named) < len(found):
            raise Failure(f"The warden {self._entry} has features whose names agree in their first 24 letters.")
        return named

    def _checked(self, values: Any, slots: int) -> np.ndarray:
        array = self._guarded(lambda: np.asarray(values))
        if array.shape != (slots,) or array.dtype.kind not in "biuf":
            raise Failure(
                f"The warden {self._entry} must give one real number for each of {slots} slots, "
                f"and gave {array.dtype} of shape {array.shape}."
            )
        return np.asarray(array, float)

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except (Exception, SystemExit) as error:
            log.exception("The warden %s has failed.", self._entry)
            lines = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self._entry
            ]
            where = f", line {lines[-1]}" if lines else ""
            raise Failure(f"The warden {self._entry}{where}: {type(error).__name__}: {error}") from None
