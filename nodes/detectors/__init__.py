"""Willie's detectors besides the radiometer. Each is a module, named in `configs.detectors`, with one function:

`score(view)` gives a number for each slot, the higher the more it suspects Alice; or a dictionary of such features,
for a classifier that is fitted after the run. No detector sees a label.
"""

import importlib
import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from configs import user_modules
from configs.arrays import Columns
from configs.data_files import DataWatch
from configs.detectors import FEATURE, column_of, identifier
from configs.errors import Failure
from configs.plugins import UserCode
from nodes.detectors.view import View

log = logging.getLogger(__name__)


class Detector:
    """One entry of `willie.detectors`. A user's own comes with its `code`, whose reading the `watch` sees."""

    def __init__(self, entry: str, code: UserCode | None, watch: DataWatch) -> None:
        self._entry, self._code, self._watch = entry, code, watch
        if code:
            module = self._guarded(lambda: user_modules.load(code))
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
        array = self._guarded(lambda: np.ma.asarray(values))
        if array.shape != (slots,) or array.dtype.kind not in "biuf":
            raise Failure(
                f"The warden {self._entry} must give one real number for each of {slots} slots, "
                f"and gave {array.dtype} of shape {array.shape}."
            )
        return np.asarray(array.astype(float).filled(np.nan))  # A masked score is none.

    def _guarded(self, call: Callable[[], Any]) -> Any:
        if not self._code:
            return call()
        try:
            with self._watch.watching():
                return call()
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            log.exception("The warden %s has failed.", self._entry)
            raise Failure(f"The warden {user_modules.describe_failure(self._code, error)}") from None
