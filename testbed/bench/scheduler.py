"""The bench's clock, and the cables or the room between its radios."""

import math
import threading
import time
from collections import deque

import numpy as np

from configs.arrays import Columns, Reals
from configs.radios import pluto
from configs.schema import ROLES, BenchSettings
from nodes.channel.room import Room
from nodes.rf.plutos_in_room import PlutosInRoom
from nodes.rf.transceiver import PropagationPath
from testbed.bench.virtual_pluto import MOST_SAMPLES, VirtualPluto

PACED_TICK_SECONDS = 0.008
# In lock-step, how long time stands still for a client that has stopped reading or writing.
PATIENCE_SECONDS = 1.5
# For this many steps it remembers when each of Bob's samples went out.
REMEMBERED_STEPS = 4096


class BenchScheduler:
    """`changed` guards every radio, and is notified whenever one's queues or state have changed."""

    def __init__(self, bench: BenchSettings, delay: float, room: Room | None = None) -> None:
        self.plutos = {role: VirtualPluto(role, bench) for role in ROLES}
        self.changed, self.now, self._paced = threading.Condition(), 0.0, bench.paced
        self._in_room = PlutosInRoom(room, {role: each.rf for role, each in self.plutos.items()}) if room else None
        self._bobs_stream: deque[tuple[int, float]] = deque(maxlen=REMEMBERED_STEPS)
        if not room:
            self._lay_cables(delay)

    def true_gains(self, positions: Reals) -> Columns:
        """Those of the room when the samples at these places in Bob's stream left his antenna."""
        assert self._in_room
        with self.changed:
            steps, late = list(self._bobs_stream), self.plutos["bob"].rf.filter_delay
        sent, times = np.array(steps).T
        return self._in_room.true_gains(np.interp(positions + late, sent, times))

    def _lay_cables(self, delay: float) -> None:
        loss = 10 ** (-pluto.NOMINAL_LOSS_DB / 20)
        for ear in self.plutos.values():
            for source in self.plutos.values():
                ear.radio.paths.append(PropagationPath(source.radio, lambda _: loss, 0.0 if source is ear else delay))

    def run(self) -> None:
        """Move the bench's time on, for ever."""
        epoch = time.monotonic()
        with self.changed:
            while True:
                streaming = [each for each in self.plutos.values() if each.queues]
                if not streaming:
                    self.changed.wait()
                    epoch = time.monotonic() - self.now
                    continue
                furthest = min(each.radio.time_after(MOST_SAMPLES) for each in streaming)
                target = time.monotonic() - epoch if self._paced else self._lock_step(streaming)
                if self._paced and target - self.now < PACED_TICK_SECONDS:
                    self.changed.wait(PACED_TICK_SECONDS - (target - self.now))
                elif target <= self.now:
                    self.changed.wait(0.1)
                else:
                    self.advance(min(target, furthest))
                    self.changed.notify_all()
                    self.changed.wait(1e-5)  # Lets the servers in.

    def _lock_step(self, streaming: list[VirtualPluto]) -> float:
        """Time passes while some client waits for it, and as far as no attentive client loses a sample."""
        if not any(each.is_blocked() for each in streaming):
            return self.now
        target = math.inf
        for each in streaming:
            samples, absent = each.horizon(), time.monotonic() - each.last_seen > PATIENCE_SECONDS
            if samples or not (each.is_blocked() or absent):
                target = min(target, each.radio.time_after(samples) if samples else self.now)
        return target

    def advance(self, time_: float) -> None:
        """Carry every radio's samples up to this time."""
        counts = {each: count for each in self.plutos.values() if (count := each.radio.due(time_))}
        for each, count in counts.items():
            each.transmit(count, any(ear.hears(each) for ear in counts))
        for each, count in counts.items():
            each.receive(count)
        self.now, sent = time_, self.plutos["bob"].sent
        if self._bobs_stream and sent < self._bobs_stream[-1][0]:  # A new stream has begun.
            self._bobs_stream.clear()
        self._bobs_stream.append((sent, time_))
