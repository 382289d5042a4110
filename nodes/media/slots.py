"""The ideal loopback: whole slots, with the air and the nodes in lock-step."""

from collections import deque

from configs.arrays import Columns
from nodes.channel.gains import LinkGains
from nodes.channel.slot_channel import SlotChannel
from nodes.media.base import Medium, Ports, Report, in_batches
from nodes.specs.media import SlotsSpec
from nodes.transport.messages import TxBatch, TxRequest
from nodes.transport.node_port import collect, deliver

# Batches that the leader, and then those who answer him, may work on ahead of the air.
AHEAD = 4


class SlotMedium(Medium):
    def __init__(self, spec: SlotsSpec, ports: Ports, slots: range) -> None:
        self._spec, self._ports, self._slots, self._air = spec, ports, slots, SlotChannel(spec)
        self._answering = [name for name, node in spec.nodes.items() if node.turn == "answers"]

    def run(self, report: Report) -> None:
        asked: deque[TxRequest] = deque()
        sounded: deque[tuple[TxBatch, LinkGains]] = deque()
        requests, leader = in_batches(self._slots, self._spec.batch), self._ports[self._air.leader]
        while True:
            while len(asked) < AHEAD and (request := next(requests, None)):
                asked.append(request)
                leader.send(request)
            # It waits for the leader only if it has no data to carry meanwhile. The order changes no result.
            if asked and len(sounded) < AHEAD and (not sounded or leader.has_burst(0)):
                sounded.append(self._carry_pilots(asked.popleft()))
            elif sounded:
                report(self._carry_data(*sounded.popleft()))
            else:
                return

    def _carry_pilots(self, request: TxRequest) -> tuple[TxBatch, LinkGains]:
        air = self._air
        led = collect(self._ports[air.leader], air.leader, request.slots, air.layout.length, "leads")
        gains = air.gains.of(led.slots)
        for name in self._answering:
            deliver(self._ports[name], led.first, air.pilots_at(name, led, gains))
        return led, gains

    def _carry_data(self, led: TxBatch, gains: LinkGains) -> Columns:
        ports, air = self._ports, self._air
        bursts = {name: collect(ports[name], name, led.slots, air.layout.burst_length) for name in self._answering}
        for name, node in self._spec.nodes.items():
            if name not in bursts:
                deliver(ports[name], led.first, air.slots_at(name, led, bursts, gains), node.samples_per_symbol)
        return air.truth(led.slots, gains)
