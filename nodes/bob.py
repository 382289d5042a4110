"""Bob: broadcast pilots and artificial noise (AN) of random power, cancel their leakage, and meter Alice."""

import numpy as np

from configs.an_laws import AN_LAWS
from configs.schema import Settings
from nodes.arrays import Columns
from nodes.backlog import Backlog
from nodes.node import Node, check_length
from nodes.phy import adaptive
from nodes.phy.kernels import meter
from nodes.phy.layout import Layout
from nodes.phy.noise import Stream
from nodes.phy.waveforms import Gaussian
from nodes.wire import Ask, Burst, Heard, Setup, WireError


class Bob(Node):
    def __init__(self, setup: Setup) -> None:
        settings = Settings.model_validate(setup.settings)
        self._point, self._layout, self._law = settings.model.point(), Layout(settings), AN_LAWS[settings.bob.an_law]
        self._power, self._an = Stream(setup.seeds["bob"], "power"), Stream(setup.seeds["bob"], "an")
        self._waveform = Gaussian(setup.seeds["key"], settings.frame.n)
        self._taps = settings.bob.taps if settings.bob.receiver == "adaptive" else 0
        self._sent = Backlog()

    def transmit(self, ask: Ask) -> Burst:
        """A pilot of fixed power, then fresh AN at a fresh power (eq. 5)."""
        layout, slots = self._layout, ask.slots
        pb = self._point.pb_max * self._law.quantile(self._power.uniform(slots)[:, 0])
        samples = np.empty((ask.count, layout.length), np.complex64)
        samples[:, : len(layout.pilot)] = layout.pilot
        samples[:, len(layout.pilot) : layout.burst_start] = 0
        self._an.fill(samples, slots, pb, layout.burst_start)
        layout.taper(samples[:, layout.burst_start :])
        self._sent.put({"pb": pb, "samples": samples})
        return Burst(first=ask.first, count=ask.count, active=np.ones(ask.count, bool), power=pb, samples=samples)

    def listen(self, heard: Heard) -> tuple[Columns, None]:
        """SINR = Q / mean|y − √Q x|² after cancellation. Bob meters every slot: nobody tells him which are Alice's."""
        layout, q = self._layout, self._point.q
        check_length(heard, layout.length)
        if heard.count > len(self._sent):
            raise WireError("Bob was given slots that he has not sent yet.")
        sent, y = self._sent.take(heard.count), heard.symbols
        x = self._waveform.symbols(heard.slots)
        if self._taps:
            error, gain, columns = adaptive.receive(y, sent["samples"], x, np.sqrt(q), layout.data_start, self._taps)
        else:
            h_bb = layout.estimate_channel(y)
            error, gain = meter(y, sent["samples"], h_bb, x, np.sqrt(q), layout.data_start)
            columns = {"arrived": gain.real / np.sqrt(q)}
        with np.errstate(divide="ignore"):
            sinr = q / error
        return {"pb": sent["pb"], "sinr": sinr, "q_est": np.abs(gain) ** 2} | columns, None
