"""Where log messages go."""

import logging
import sys
import time
from contextlib import suppress

PACKAGES = ("testbed", "nodes", "analysis", "configs")


class _CurrentStderr(logging.Handler):
    """It looks up `sys.stderr` each time, because a progress bar replaces it while it is shown."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError, RuntimeError):  # The disk is full, or a signal has broken into another message.
            print(self.format(record), file=sys.stderr, flush=True)


class _ForTerminal(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        return text if record.levelno == logging.INFO else f"{record.levelname.lower()}: {text}"


def log_to_terminal() -> None:
    """For a command: plain lines on standard error, with "warning:" or "error:" before those that are."""
    _install(_ForTerminal())


def log_with_times() -> None:
    """For a child process, whose standard error is its log file: each line starts with the time in UTC."""
    formatter = logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    _install(formatter)


def _install(formatter: logging.Formatter) -> None:
    handler = _CurrentStderr()
    handler.setFormatter(formatter)
    for logger in map(logging.getLogger, PACKAGES):
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(logging.INFO)
