"""The ideal loopback: the air and the three nodes in lock-step."""

from collections import deque

from configs.arrays import Columns
from nodes.channel.gains import LinkGains
from nodes.channel.slot_channel import SlotChannel
from nodes.media.base import Medium, Ports, Report, in_batches
from nodes.transport.messages import TxBatch, TxRequest
from nodes.transport.node_port import collect, deliver
from nodes.transport.specs import LoopbackSpec

# Batches that Bob, and then Alice, may work on ahead of the air.
AHEAD = 4


class Loopback(Medium):
    def __init__(self, spec: LoopbackSpec, ports: Ports, slots: range) -> None:
        self._air = SlotChannel(spec.channel, spec.slot, spec.willie, spec.unshaped_an)
        self._spec, self._ports, self._slots = spec, ports, slots

    def run(self, report: Report) -> None:
        asked: deque[TxRequest] = deque()
        sounded: deque[tuple[TxBatch, LinkGains]] = deque()
        requests = in_batches(self._slots, self._spec.batch)
        while True:
            while len(asked) < AHEAD and (request := next(requests, None)):
                asked.append(request)
                self._ports["bob"].send(request)
            # It waits for Bob only if it has no data to carry meanwhile. The order changes no result.
            if asked and len(sounded) < AHEAD and (not sounded or self._ports["bob"].has_burst(0)):
                sounded.append(self._carry_pilots(asked.popleft()))
            elif sounded:
                report(self._carry_data(*sounded.popleft()))
            else:
                return

    def _carry_pilots(self, request: TxRequest) -> tuple[TxBatch, LinkGains]:
        bob = collect(self._ports["bob"], "bob", request.first, request.count, self._air.layout.length)
        links = self._air.gains.links(bob.slots)
        deliver(self._ports["alice"], bob.first, self._air.at_alice(bob, links))
        return bob, links

    def _carry_data(self, bob: TxBatch, links: LinkGains) -> Columns:
        ports, air = self._ports, self._air
        alice = collect(ports["alice"], "alice", bob.first, bob.count, air.layout.burst_length)
        deliver(ports["bob"], bob.first, air.at_bob(alice, bob, links))
        deliver(ports["willie"], bob.first, air.at_willie(alice, bob, links), self._spec.willie.samples_per_symbol)
        return links.truth()
