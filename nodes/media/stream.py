"""A continuous stream between radios, real or simulated, with a front end for each."""

from functools import partial
from itertools import compress

import numpy as np

from configs.arrays import Columns
from configs.radios.config import RadioConfig
from nodes.frontend.frontend import front_end_for
from nodes.frontend.truth import true_columns
from nodes.media.base import Medium, Ports, Report
from nodes.radios import driver_for
from nodes.radios.base import Radio
from nodes.radios.pipelined import Pipelined
from nodes.runtime.row_joiner import RowJoiner
from nodes.specs.media import FrontEndSpec, StreamSpec
from nodes.transport.messages import Rows
from nodes.transport.node_port import NodePort

# A loss leaves a queue full or empty. So many extra blocks are then read or written, to restore its slack.
RECOVERY = 2


class Station:
    """A radio and its front end. Keeping the transmit queue full, and the other empty, bounds the age of a pilot."""

    def __init__(self, spec: FrontEndSpec, radio: Radio, port: NodePort, slots: range) -> None:
        self.radio, self._config = radio, spec.radio
        self._front = front_end_for(spec, radio.pace, port, slots, radio)
        self._pace, self._written, self._heard, self._blocks = radio.pace, 0, 0, 0

    def start(self) -> None:
        self.radio.configure()
        self._write(self._pace.ahead)

    def listen(self) -> Rows | None:
        """Take the next samples. Gives the rows of any slots that can no longer turn out to be lost."""
        self._read(self._pace.together)
        self._blocks += self._pace.together
        is_due = self._blocks % self._pace.poll_blocks == 0
        flagged = compress(("overflows", "underflows"), self.radio.status()) if is_due else ()
        self._recover({*self._front.take_losses(), *flagged})
        return self._front.rows() if is_due else None

    def send(self) -> None:
        """Top up the transmit queue. Until it is known how full that is, write a block for each that is read."""
        block, together, delay = self._config.buffer, self._pace.together, self._loop_delay
        room = together * block if delay is None else int(self._heard + self._pace.ahead - delay - self._written)
        self._write(room if self.radio.keeps_time else min(room // block, together + RECOVERY) * block)

    @property
    def _loop_delay(self) -> float | None:
        """How far the count of what is read runs ahead of that of what is written. One clock makes them the same."""
        return 0 if self.radio.keeps_time else self._front.loop_delay

    def _read(self, blocks: int) -> None:
        times, parts = zip(*(self.radio.read() for _ in range(blocks)), strict=True)
        samples = np.concatenate(parts, axis=-1) if blocks > 1 else parts[0]
        if times[0] != self._heard:
            self._front.lost("overflows")
        self._front.receive(samples, times[0])
        self._heard = times[0] + samples.shape[-1]

    def _write(self, count: int) -> None:
        if count <= 0 or not self._config.transmits:
            return
        size = count if self.radio.keeps_time else self._config.buffer
        for _ in range(count // size):
            self.radio.write(self._front.transmit(size), self._written)
            self._written += size

    def _recover(self, losses: set[str]) -> None:
        for event in sorted(losses):
            self._front.lost(event)
        if self._loop_delay is None and len(losses) == 1:
            self._read(RECOVERY) if "overflows" in losses else self._write(RECOVERY * self._config.buffer)


class StreamMedium(Medium):
    def __init__(self, spec: StreamSpec, ports: Ports, slots: range) -> None:
        self._spec, self._slots, configs = spec, slots, {name: each.radio for name, each in spec.front_ends.items()}
        radios: dict[str, Radio]
        if spec.air:
            from nodes.radios.simulated import SimulatedRadios

            self._simulated = SimulatedRadios(spec.air, configs, slots.start)
            radios = dict(self._simulated.radios)
        else:
            radios = {name: _device(config) for name, config in configs.items()}
        self._stations = {name: Station(spec.front_ends[name], radios[name], ports[name], slots) for name in radios}

    def run(self, report: Report) -> None:
        """A device goes on until stopped, because the others need the leader's pilots until their own last slots."""
        joiner, stations = RowJoiner(self._stations, self._slots.start), self._stations
        for name, station in stations.items():
            if self.record_raw:
                station.radio.tap(partial(self.record_raw, name))
            station.start()
        while joiner.next_slot < self._slots.stop or self._spec.device:
            for name, station in stations.items():
                if (rows := station.listen()) and (joined := joiner.add(name, rows)):
                    report(joined | self._truth(joined))
            for station in reversed(stations.values()):  # The first hears first and sends last, to have time to answer.
                station.send()

    def close(self) -> None:
        for station in self._stations.values():
            station.radio.close()

    def _truth(self, rows: Columns) -> Columns:
        if not (air := self._spec.air) or not air.links or "opening" not in rows:
            return {}
        true_gains = partial(self._simulated.true_gains, next(iter(self._spec.front_ends.values())).leader)
        return true_columns(true_gains, air.links, self._spec.front_ends, rows, self._slots.start)


def _device(config: RadioConfig) -> Radio:
    """Blocks that are taken together fill most of the queue, so their transfers have no work to overlap."""
    driver = driver_for(config)
    return driver if driver.pace.together > 1 else Pipelined(driver)
