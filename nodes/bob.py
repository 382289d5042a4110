"""Bob: broadcast pilots and artificial noise (AN) of random power, cancel their leakage, and listen for Alice."""

import numpy as np

from configs.arrays import Columns, Reals, Samples
from configs.laws.an import AN_LAWS
from configs.schema import Settings
from configs.seeds import derive
from nodes.node import Node, check_length
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.receiver.sinr import SinrEstimator, TrafficReceiver
from nodes.runtime.slot_queue import SlotQueue
from nodes.transport.messages import Blocks, RxBatch, Setup, TxBatch, TxRequest, WireError


class Bob(Node):
    def __init__(self, setup: Setup) -> None:
        settings = Settings.model_validate(setup.settings)
        self._point, self._layout, self._law = (
            settings.model.point(),
            SlotLayout(settings),
            AN_LAWS[settings.bob.an_law],
        )
        self._power, self._an = CounterRng(setup.seeds["bob"], "power"), CounterRng(setup.seeds["bob"], "an")
        self._leak, self._sent = settings.leak, SlotQueue()
        key = derive(setup.seeds["bob"], "wrong key") if settings.bob.wrong_key else setup.seeds["key"]
        if settings.alice.waveform == "coded":
            from nodes.receiver.coded import CodedReceiver

            self._meter: SinrEstimator = CodedReceiver(settings, key)
        else:
            self._meter = TrafficReceiver(settings, key)

    def transmit(self, ask: TxRequest) -> TxBatch:
        """A pilot of fixed power, then fresh AN at a fresh power (eq. 5)."""
        layout, slots = self._layout, ask.slots
        pb = self._point.pb_max * self._law.quantile(self._power.uniform(slots)[:, 0])
        samples = np.empty((ask.count, layout.length), np.complex64)
        samples[:, : len(layout.pilot)] = layout.pilot
        samples[:, len(layout.pilot) : layout.guard_start] = 0
        self._an.fill(samples, slots, pb, layout.guard_start)
        layout.taper(samples[:, layout.burst_start :])
        self._add_leaks(samples, pb)
        self._sent.put({"pb": pb, "samples": samples})
        return TxBatch(first=ask.first, count=ask.count, active=np.ones(ask.count, bool), power=pb, samples=samples)

    def listen(self, heard: RxBatch) -> tuple[Columns, Blocks | None]:
        """Bob meters, and tries to decode, every slot: nobody tells him which are Alice's."""
        check_length(heard, self._layout.length)
        if heard.count > len(self._sent):
            raise WireError("Bob was given slots that he has not sent yet.")
        sent = self._sent.take(heard.count)
        columns, blocks = self._meter.read(heard, sent["samples"])
        return {"pb": sent["pb"]} | columns, blocks

    def _add_leaks(self, samples: Samples, pb: Reals) -> None:
        layout = self._layout
        if self._leak.scaled_pilot:
            second = np.sqrt(pb / self._point.pb_max)[:, None] * layout.second_pilot
            samples[:, len(layout.pilot) :][:, : second.shape[1]] = second
        if self._leak.repeated_an:
            data, half = samples[:, layout.data_start :], layout.n // 2
            data[:, half : 2 * half] = data[:, :half]
