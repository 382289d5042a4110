"""A warden of the user's own. docs/covertness.md says what his file defines."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from configs import user_modules
from configs.arrays import Columns
from configs.data_files import DataWatch
from configs.detectors import neighbours_column
from configs.errors import Failure
from configs.plugins import UserCode
from nodes.detectors import named
from nodes.detectors.neighbours import Lookahead
from nodes.detectors.view import View

log = logging.getLogger(__name__)

MOST_NEIGHBOURS = 100_000


class OwnDetector:
    """The `watch` sees what its `code` reads. Each segment of slots ends before one of the `stops`."""

    def __init__(self, entry: str, column: str, code: UserCode, watch: DataWatch, stops: tuple[int, ...]) -> None:
        self._entry, self._column, self._code, self._watch, self._stops = entry, column, code, watch, stops
        self.forget()

    def forget(self) -> None:
        """All that it has kept, by running its file again."""
        entry = self._entry
        self._module = module = self._guarded(lambda: user_modules.load(self._code))
        if not callable(getattr(module, "score", None)):
            raise Failure(f"The warden {entry} must define a function score(view).")
        self._lookahead = None
        if hasattr(module, "NEIGHBOURS"):
            neighbours = module.NEIGHBOURS
            is_count = isinstance(neighbours, int | np.integer) and 0 <= neighbours <= MOST_NEIGHBOURS
            if not (is_count and callable(getattr(module, "rescore", None))):
                raise Failure(
                    f"The warden {entry} sets NEIGHBOURS. That must be a whole number from 0 to {MOST_NEIGHBOURS:,}, "
                    "and needs a function rescore(slots)."
                )
            self._lookahead = Lookahead(partial(self._rescored, int(neighbours)), int(neighbours), self._stops)
        elif hasattr(module, "rescore"):
            raise Failure(
                f"The warden {entry} defines rescore. Set NEIGHBOURS to the slots that it needs on each side."
            )

    def columns(self, view: View) -> list[Columns]:
        """Its score, or each of its features, for the next slots that it can judge. Shapes: (slots,)."""
        found, slots = self._guarded(lambda: self._module.score(view)), len(view.t)
        if not self._lookahead:
            return [self._checked(found, slots)]
        measured = {"slot": view.slot, "valid": view.valid, "t": view.t, "tau": view.tau, "g_bw": view.g_bw}
        for name, values in (found if isinstance(found, dict) else {"score": found}).items():
            measured[name] = array = self._guarded(lambda values=values: np.array(values))  # type: ignore[misc]
            if array.shape[:1] != (slots,) or name == "slot":
                raise Failure(
                    f"The warden {self._entry} must give arrays with a row for each of {slots} slots, and none named "
                    f"slot. It gave {name!r:.40} of shape {array.shape}."
                )
        return self._lookahead.add(measured)

    def _rescored(self, neighbours: int, slots: Columns) -> Columns:
        count = len(slots["slot"])
        scores = self._checked(self._guarded(lambda: self._module.rescore(slots)), count)
        # The table must say that these rest on other slots, since a report does not run his file.
        return scores | {neighbours_column(self._column): np.full(count, neighbours)} if neighbours else scores

    def _checked(self, found: Any, slots: int) -> Columns:
        columns = named(self._column, found)
        if isinstance(found, dict) and len(columns) < len(found):
            raise Failure(f"The warden {self._entry} has features whose names agree in their first 24 letters.")
        return {name: self._as_scores(values, slots) for name, values in columns.items()}

    def _as_scores(self, values: Any, slots: int) -> np.ndarray:
        array = self._guarded(lambda: np.ma.asarray(values))
        if array.shape != (slots,) or array.dtype.kind not in "biuf":
            raise Failure(
                f"The warden {self._entry} must give one real number for each of {slots} slots, "
                f"and gave {array.dtype} of shape {array.shape}."
            )
        return np.asarray(array.astype(float).filled(np.nan))  # A masked score is none.

    def _guarded(self, call: Callable[[], Any]) -> Any:
        try:
            with self._watch.watching():
                return call()
        except (Exception, SystemExit, KeyboardInterrupt) as error:
            log.exception("The warden %s has failed.", self._entry)
            raise Failure(f"The warden {user_modules.describe_failure(self._code, error)}") from None
