"""A process's rows on their way to the supervisor."""

import logging
import time

from configs.arrays import Columns
from nodes.phy.slot_queue import SlotQueue
from nodes.runtime.control_client import ControlClient
from nodes.transport.messages import Rows

log = logging.getLogger(__name__)

# Seconds for which rows are gathered before they are sent. A message for each batch costs a tenth of the speed.
GATHER_SECONDS = 0.1
MOST_ROWS = 4096
LOG_SECONDS = 60


class RowSender:
    def __init__(self, control: ControlClient, slots: range) -> None:
        self._control, self._stop, self._waiting = control, slots.stop, SlotQueue()
        self._next, self._sent_at, self._logged_at = slots.start, 0.0, -float(LOG_SECONDS)

    def add(self, columns: Columns) -> None:
        """The columns of the next slots."""
        self._waiting.put(columns)
        count, now = len(self._waiting), time.monotonic()
        if count < min(MOST_ROWS, self._stop - self._next) and now - self._sent_at < GATHER_SECONDS:
            return
        rows = Rows(first=self._next, count=count, columns=self._waiting.take(count))
        self._next, self._sent_at = self._next + count, now
        if now - self._logged_at > LOG_SECONDS or self._next == self._stop:
            self._logged_at = now
            log.info("Reported up to slot %d.", self._next - 1)
        self._control.send(rows)  # Last, because the supervisor stops this process once it has the last rows.
