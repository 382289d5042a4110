"""A medium that plays Willie the slots that were found in a capture. The run's other slots are invalid."""

from pathlib import Path

import numpy as np

from nodes.media.base import Medium, Ports, Report, in_batches
from nodes.transport.node_port import deliver
from nodes.transport.specs import CapturePlayerSpec


class CapturePlayer(Medium):
    def __init__(self, spec: CapturePlayerSpec, ports: Ports, slots: range) -> None:
        self._spec, self._port, self._slots = spec, ports["willie"], slots

    def run(self, report: Report) -> None:
        spec, heard = self._spec, np.frombuffer(self._spec.heard, bool)
        with Path(spec.path).open("rb") as file:
            for batch in in_batches(self._slots, spec.batch):
                valid, samples = heard[batch.slots], np.zeros((batch.count, spec.length), np.complex64)
                found = np.fromfile(file, np.complex64, np.count_nonzero(valid) * spec.length)
                samples[valid] = found.reshape(-1, spec.length) * np.float32(spec.scale)
                deliver(self._port, batch.first, samples, spec.samples_per_symbol, valid)
                report({"valid": valid})
