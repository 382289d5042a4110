"""The bench's clock, which carries samples through the air between its radios."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from configs.arrays import Columns, Reals
from nodes.rf.air import Air
from testbed.bench.iio_attributes import TX
from testbed.bench.virtual_pluto import MOST_SAMPLES, VirtualPluto

# A paced step ends when a block is whole or a sample would be lost, within these bounds. Short steps cost more.
LEAST_STEP_SECONDS, MOST_STEP_SECONDS = 0.006, 0.03
# In lock-step, how long time stands still for a client that has stopped reading or writing, unless it is awaited.
PATIENCE_SECONDS = 1.5
# How long it stands still for any client that waits to read, and may be working out its next block on another thread.
WRITER_PATIENCE_SECONDS = 0.3
# The same for one that is refilling its queues. A long step costs little more than a short one.
WORK_SECONDS = 0.01
# For this many steps it remembers when each of the leader's samples went out.
REMEMBERED_STEPS = 100_000


class BenchScheduler:
    """`changed` guards the radios' queues and flags, and is notified when a client has changed them.

    The air is worked out without it, because a real radio answers while it streams. Whoever changes anything else of
    a radio must wait for that, with `reconfiguring`.
    """

    def __init__(self, air: Air, leader: str, is_paced: bool) -> None:
        self.plutos = {name: VirtualPluto(rf, air.firmware) for name, rf in air.radios.items()}
        self._between, self._leader = air, self.plutos[leader]
        self._lock, self.now, self.is_paced = threading.RLock(), 0.0, is_paced
        self.changed = threading.Condition(self._lock)
        self._waiters: dict[Callable[[], bool], threading.Condition] = {}
        self._air, self._turn, self._epoch = threading.Lock(), threading.Lock(), time.monotonic()
        self._led: deque[tuple[int, float]] = deque(maxlen=REMEMBERED_STEPS)

    @contextmanager
    def reconfiguring(self) -> Iterator[None]:
        """Holds the radios between two steps. Taking turns keeps a busy bench from shutting the caller out."""
        with self._turn, self._air, self.changed:
            for each in self.plutos.values():
                each.store(each.catch_up())
            yield
            self.changed.notify_all()
            self._wake_clients()

    def wait_for(self, is_ready: Callable[[], bool], seconds: float) -> bool:
        """For a client's thread, under `changed`. Each is woken by itself, because waking all costs the bench time."""
        woken = self._waiters[is_ready] = threading.Condition(self._lock)
        if not self.is_paced:  # Time may pass now that it waits.
            self.changed.notify_all()
        try:
            return woken.wait_for(is_ready, seconds)
        finally:
            del self._waiters[is_ready]

    def true_gains(self, positions: Reals) -> Columns:
        """The room's power gains when the samples at these places in the leader's stream left his antenna.

        It then forgets when earlier samples did.
        """
        with self.changed:
            positions = positions + self._leader.rf.filter_delay
            while len(self._led) > 1 and self._led[1][0] < positions[0]:
                self._led.popleft()
            sent, times = np.array(self._led).T
        return self._between.true_gains(np.interp(positions, sent, times))

    def run(self) -> None:
        """Move the bench's time on, for ever."""
        while True:
            with self.changed:
                self._await_step()
            with self._turn:
                pass
            with self._air:  # A radio may have been changed meanwhile.
                with self.changed:
                    target = self._due_time()
                if target > self.now:
                    self.advance(target)

    def _await_step(self) -> None:
        while True:
            if not any(each.queues for each in self.plutos.values()):
                self.changed.wait()
                self._epoch = time.monotonic() - self.now
            elif self.is_paced and (early := self._next_event() - (time.monotonic() - self._epoch)) > 0:
                self.changed.wait(early)
            elif self._due_time() <= self.now:
                self.changed.wait(WORK_SECONDS)
            else:
                return

    def _next_event(self) -> float:
        soonest = min(each.until_event() / each.radio.rate_hz for each in self.plutos.values() if each.queues)
        return self.now + min(max(soonest, LEAST_STEP_SECONDS), MOST_STEP_SECONDS)

    def _due_time(self) -> float:
        if not (streaming := [each for each in self.plutos.values() if each.queues]):
            return self.now
        target = time.monotonic() - self._epoch if self.is_paced else self._lock_step(streaming)
        return min(target, *(each.radio.time_after(MOST_SAMPLES) for each in streaming))

    def _lock_step(self, streaming: list[VirtualPluto]) -> float:
        """Time passes while some client waits for it, and as far as no attentive client loses a sample."""
        if not any(each.is_blocked() for each in streaming) or any(map(_is_catching_up, streaming)):
            return self.now
        target = math.inf
        for each in streaming:
            samples = each.horizon()
            absent = not each.is_awaited and time.monotonic() - each.last_seen > PATIENCE_SECONDS
            is_dry = TX in each.queues and not (each.queues[TX].held or each.queues[TX].waiting)
            is_writing = is_dry and time.monotonic() - each.last_written < WRITER_PATIENCE_SECONDS
            if samples or is_writing or not (each.is_blocked() or absent):
                target = min(target, each.radio.time_after(samples) if samples else self.now)
        return target

    def advance(self, time_: float) -> None:
        """Carry every radio's samples up to this time."""
        counts = {each: count for each in self.plutos.values() if (count := each.radio.due(time_))}
        with self.changed:
            sources = {each: each.source(count) for each, count in counts.items()}
            self.now = time_
            self._remember(self._leader.sent)
            self._wake_clients()
        for each, count in counts.items():
            each.transmit(sources[each], count, any(ear.hears(each) for ear in counts))
        for each, count in counts.items():  # A client can work on its samples while the next radio's are worked out.
            if (y := each.receive(count)) is not None:
                with self.changed:
                    each.store(y)
                    self._wake_clients()

    def _wake_clients(self) -> None:
        for is_ready, woken in self._waiters.items():
            if is_ready():
                woken.notify()

    def _remember(self, sent: int) -> None:
        if self._led and sent < self._led[-1][0]:  # A new stream has begun.
            self._led.clear()
        self._led.append((sent, self.now))


def _is_catching_up(pluto: VirtualPluto) -> bool:
    """Whether its queues allow only a short step, while its client is at work on them."""
    is_at_work = time.monotonic() - pluto.last_seen < WORK_SECONDS and not pluto.is_blocked()
    return is_at_work and pluto.horizon() < MOST_SAMPLES
