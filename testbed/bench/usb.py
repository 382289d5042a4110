"""The time that a virtual Pluto's USB link takes."""

import threading
import time

from configs.radios import pluto


class UsbLink:
    """Both directions share its bytes a second. With no `round_trip_seconds` it is a perfect one."""

    def __init__(self, round_trip_seconds: float) -> None:
        self._round_trip, self._lock, self._free = round_trip_seconds, threading.Lock(), -float("inf")

    def sleep(self, size: int, since: float) -> None:
        """On a paced bench: wait out an exchange of this many bytes, which could have begun at the time `since`."""
        if self._round_trip:
            time.sleep(max(self._book(size, since) + self._round_trip - time.monotonic(), 0))

    def end_of(self, size: int, earliest: float, previous: float) -> float:
        """In lock-step: the bench's time at which a transfer ends, after the `previous` one on its connection.

        Time moves in leaps there, so a client is taken to have asked at the `earliest` that its queue allowed.
        """
        if not self._round_trip:
            return earliest
        alone = max(earliest, previous) + size / pluto.USB_BYTES_PER_SECOND + self._round_trip
        return max(self._book(size, earliest), alone)

    def _book(self, size: int, since: float) -> float:
        with self._lock:
            self._free = max(self._free, since) + size / pluto.USB_BYTES_PER_SECOND
            return self._free
