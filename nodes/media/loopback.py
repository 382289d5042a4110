"""The ideal loopback: the air and the three nodes in lock-step."""

from collections import deque

from configs.arrays import Columns
from nodes.channel.gains import LinkGains
from nodes.channel.slot_channel import SlotChannel
from nodes.media.base import Medium, Report
from nodes.transport.messages import Setup, TxBatch, TxRequest

# Batches that Bob, and then Alice, may work on ahead of the air.
AHEAD = 2


class Loopback(Medium):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._air = SlotChannel(self.settings, setup.seeds)

    def run(self, report: Report) -> None:
        asked: deque[TxRequest] = deque()
        sounded: deque[tuple[TxBatch, LinkGains]] = deque()
        asks = self.asks()
        while True:
            while len(asked) < AHEAD and (ask := next(asks, None)):
                asked.append(ask)
                self.links["bob"].send(ask)
            if asked and len(sounded) < AHEAD:
                sounded.append(self._carry_pilots(asked.popleft()))
            elif sounded:
                report(self._carry_data(*sounded.popleft()))
            else:
                return

    def _carry_pilots(self, ask: TxRequest) -> tuple[TxBatch, LinkGains]:
        bob = self.collect("bob", ask.first, ask.count, self._air.layout.length)
        links = self._air.channel.links(bob.slots)
        self.deliver("alice", bob.first, self._air.at_alice(bob, links))
        return bob, links

    def _carry_data(self, bob: TxBatch, links: LinkGains) -> Columns:
        alice = self.collect("alice", bob.first, bob.count, self._air.layout.burst_length)
        self.deliver("bob", bob.first, self._air.at_bob(alice, bob, links))
        self.deliver("willie", bob.first, self._air.at_willie(alice, bob, links))
        return links.truth()
