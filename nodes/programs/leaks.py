"""An Alice and a Bob who make the mistakes of [leak] on purpose. docs/covertness.md says what each gives away."""

import numpy as np

from configs.arrays import Columns, Reals, Samples, Slots
from nodes.programs.alice import Alice
from nodes.programs.bob import Bob
from nodes.specs.programs import LeakyAliceSpec, LeakyBobSpec
from nodes.transport.messages import RxBatch, TxBatch


class LeakyAlice(Alice):
    def __init__(self, spec: LeakyAliceSpec) -> None:
        super().__init__(spec)
        self._leak = spec.leak

    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch]:
        columns, burst = super().listen(heard)
        if self._leak.late_start:
            burst.samples[:, : self._layout.ramp + self._leak.late_start] = 0
        if self._leak.tone:  # Her oscillator leaks in her silent slots too.
            tones = np.full((burst.count, burst.samples.shape[1]), np.sqrt(self._leak.tone), np.complex64)
            tones[burst.active] += burst.samples
            burst.samples, burst.active = tones, np.ones(burst.count, bool)
        return columns, burst


class LeakyBob(Bob):
    def __init__(self, spec: LeakyBobSpec) -> None:
        super().__init__(spec)
        self._leak = spec.leak

    def _slots(self, slots: Slots, pb: Reals) -> Samples:
        samples, layout = super()._slots(slots, pb), self._layout
        if self._leak.scaled_pilot:
            second = np.sqrt(pb / self._pb_max)[:, None] * layout.second_pilot
            samples[:, len(layout.pilot) :][:, : second.shape[1]] = second
        if self._leak.repeated_an:
            data, half = samples[:, layout.data_start :], layout.n // 2
            data[:, half : 2 * half] = data[:, :half]
        return samples
