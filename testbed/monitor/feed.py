"""What the supervisor tells the monitor. It only writes a small file, so no watcher can hold it up."""

import logging
import socket
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from analysis.metrics import counts
from analysis.metrics.correlation import Correlation
from analysis.storage.files import strict_json, write_text
from analysis.storage.manifest import Manifest
from analysis.theory.select import predict
from configs.arrays import Table
from configs.errors import BadInput, Failure
from configs.laws_in_use import must_fade
from testbed.supervision.processes import ProcessGroup

log = logging.getLogger(__name__)

WRITE_SECONDS = 0.25
RECENT_SLOTS = 120
MOST_HISTORY = 400
# How alike the slots are is worked out this often, from this many of the latest.
WEIGH_SECONDS, WINDOW_SLOTS = 2.0, 200_000
WEIGHED = ("sent", "alarm", "truncated", "decoded", "g_ab_est", "g_bw_est")
# Longer than the page waits between two requests, so that it hears of the end.
FAREWELL_SECONDS = 1.0


class Feed:
    def __init__(self, path: Path, url: str) -> None:
        self._path, self.url, self._written = path, url, 0.0
        self.spectra: dict[str, np.ndarray] = {}
        self._state: dict[str, Any] = {"status": "starting"}
        self._counts, self._rate = counts.count({}), 1.0
        self._history: list[dict[str, float]] = []
        self._recent: Table = {}
        self._window: deque[Table] = deque()
        self._effects: dict[str, float] | None = None
        self._must_fade, self._weighed = True, 0.0
        self.write()

    def begin(self, manifest: Manifest, first_slot: int, taps: dict[str, str]) -> None:
        """The run has started, and these are the addresses of its taps."""
        settings = manifest.as_calibrated()
        self._rate, theory = settings.model.point().rate, predict(settings, settings.frame.n).metrics()
        self._state |= {"status": "running", "slot": first_slot, "slots": settings.run.slots, "theory": theory}
        self._state["taps"] = taps
        self._must_fade = must_fade(settings)
        log.info("Taps: %s", ", ".join(f"{role} {address}" for role, address in taps.items()))

    def add(self, rows: Table) -> None:
        """Take the next rows."""
        valid = counts.valid_rows(dict.fromkeys(("t", "tau"), np.full(len(rows["slot"]), np.nan)) | rows)
        self._counts = counts.count_on(self._counts, valid)
        self._weigh(valid)
        self._state["slot"] = int(rows["slot"][-1]) + 1
        for name in ("slot", "t", "tau", "pa", "sent"):
            self._recent[name] = np.append(self._recent.get(name, valid[name][:0]), valid[name])[-RECENT_SLOTS:]
        if time.monotonic() - self._written > WRITE_SECONDS:
            self.write()

    def write(self, status: str | None = None) -> None:
        """Write the state for the page now, with a new `status` if one is given."""
        self._written, state = time.monotonic(), self._state
        state["status"] = status or state["status"]
        if self._recent:
            point = {"slot": state["slot"]}
            for name, estimate in counts.estimates(self._counts, self._rate, self._effects).items():
                point |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
            if len(self._history) >= MOST_HISTORY:
                self._history = self._history[::2]
            self._history.append(point)
        arrays = {"recent": self._recent, "spectra": self.spectra}
        lists = {key: {name: column.tolist() for name, column in table.items()} for key, table in arrays.items()}
        with suppress(OSError):
            write_text(self._path, strict_json(state | lists | {"history": self._history}, indent=None))

    def _weigh(self, valid: Table) -> None:
        self._window.append({name: valid[name] for name in WEIGHED if name in valid})
        if time.monotonic() - self._weighed < WEIGH_SECONDS:
            return
        rows = {name: np.concatenate([part[name] for part in self._window])[-WINDOW_SLOTS:] for name in self._window[0]}
        self._window, self._weighed = deque([rows]), time.monotonic()
        self._effects = counts.design_effects(rows, Correlation.of(rows, self._must_fade))


@contextmanager
def monitoring(port: int) -> Iterator[Feed]:
    """The page's server is a process of its own, and the run goes on if it dies."""
    if not find_spec("bokeh"):
        raise BadInput("--monitor needs Bokeh: run `pip install '.[monitor]'` in the cipc folder.")
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise BadInput(f"network.monitor_port = {port}: {error.strerror}.") from None
    with tempfile.TemporaryDirectory(prefix="cipc-") as folder:
        children = ProcessGroup(Path(folder))
        with listener:
            feed = Feed(Path(folder, "state.json"), f"http://127.0.0.1:{listener.getsockname()[1]}/")
            children.start("monitor", "testbed.monitor", "monitor", folder, share=(listener.fileno(),), scratch=folder)
        log.info(f"Monitor: {feed.url}")
        try:
            yield feed
        finally:
            feed.write("ended")
            try:
                children.check(cite_log=False)
            except Failure as failure:
                log.warning(f"{failure} The run went on.")
            if Path(folder, "watched").exists():
                time.sleep(FAREWELL_SECONDS)
            children.stop()
