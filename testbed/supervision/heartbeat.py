"""Who has been heard from lately."""

import time

SILENCE_SECONDS = 6.0


class HeartbeatMonitor:
    def __init__(self) -> None:
        self._heard: dict[str, float] = {}
        self._looked = time.monotonic()

    def record(self, name: str) -> None:
        """This one has just been heard from."""
        self._heard[name] = time.monotonic()

    def forget(self, name: str) -> None:
        del self._heard[name]

    def quiet_for(self, name: str) -> float:
        """The seconds since this one was heard from."""
        return time.monotonic() - self._heard[name]

    def stopped(self, patience: float = SILENCE_SECONDS) -> str | None:
        """One that has been silent for longer than `patience` seconds, if any."""
        now = time.monotonic()
        if now - self._looked > 2:  # It is we who were not listening, as after Ctrl-Z.
            self._heard = dict.fromkeys(self._heard, now)
        self._looked = now
        return next((name for name, heard in self._heard.items() if now - heard > patience), None)
