"""A medium that plays a run's recordings to its nodes again. What they send goes nowhere."""

import numpy as np

from nodes.media.base import Medium, Ports, Report, in_batches
from nodes.transport.node_port import collect, deliver
from nodes.transport.specs import ReplaySpec


class ReplayMedium(Medium):
    def __init__(self, spec: ReplaySpec, ports: Ports, slots: range) -> None:
        self._spec, self._ports, self._slots = spec, ports, slots

    def run(self, report: Report) -> None:
        slot = self._spec.slot
        for request in in_batches(self._slots, self._spec.batch):
            self._ports["bob"].send(request)
            for role in self._ports:
                self._play(role, request.first, request.count)
            for role, symbols in (("bob", slot.length), ("alice", slot.burst_length)):
                collect(self._ports[role], role, request.first, request.count, symbols)
            report({"valid": np.ones(request.count, bool)})

    def _play(self, role: str, first: int, count: int) -> None:
        spec, (antennas, samples) = self._spec, self._spec.shapes[role]
        size = antennas * samples
        data = np.fromfile(spec.recordings[role], np.complex64, count * size, offset=8 * first * size)
        samples_per_symbol = spec.willie.samples_per_symbol if role == "willie" else 1
        deliver(self._ports[role], first, data.reshape(count, samples, antennas).transpose(0, 2, 1), samples_per_symbol)
