"""Willie's detectors besides the radiometer. Each is a module, named in `configs.detectors`, with one function:

`score(view)` gives a number for each slot, the higher the more it suspects Alice; or a dictionary of features, to be
weighed after the run. One that learns as the run goes has it as a method of a class `Warden`. None sees a label.
"""

import importlib
from typing import Any

import numpy as np

from configs.arrays import Columns
from configs.detectors import FEATURE, identifier
from nodes.detectors.view import View


class Detector:
    """A built-in one, whose columns are named after `column`."""

    def __init__(self, entry: str, column: str) -> None:
        self._column, self._module = column, importlib.import_module(f"{__name__}.{identifier(entry)}")
        self.forget()

    def forget(self) -> None:
        """All that it has learnt."""
        self._warden = self._new_warden()

    def columns(self, view: View) -> list[Columns]:
        """Its score, or each of its features. Slots that were not heard get 0, and teach it nothing."""
        warden = self._warden if view.t.any() else self._new_warden()  # Only for the names of its columns.
        found = named(self._column, warden.score(view.heard))
        return [{name: view.spread(np.asarray(values, float)) for name, values in found.items()}]

    def _new_warden(self) -> Any:
        return self._module.Warden() if hasattr(self._module, "Warden") else self._module


def named(column: str, found: Any) -> dict[str, Any]:
    """A warden's score, or each of his features, by its column."""
    if not (isinstance(found, dict) and found):
        return {column: found}
    return {column + FEATURE + identifier(str(name)): values for name, values in found.items()}
