"""Ctrl-C as a flag, so that it never lands in the middle of storing slots or stopping processes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred() -> Iterator[threading.Event]:
    """Gives an event that is set by any signal that would have raised KeyboardInterrupt."""
    interrupted, numbers = threading.Event(), []
    if threading.current_thread() is threading.main_thread():
        stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        numbers = [number for number in stops if signal.getsignal(number) is signal.default_int_handler]
    for number in numbers:
        signal.signal(number, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        for number in numbers:
            signal.signal(number, signal.default_int_handler)
