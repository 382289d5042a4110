"""The ideal loopback: the air and the three nodes in lock-step."""

from collections import deque

from nodes.air import Air
from nodes.arrays import Columns
from nodes.channel import Links
from nodes.medium import Medium, Report
from nodes.wire import Ask, Burst, Setup

# Batches that Bob, and then Alice, may work on ahead of the air.
AHEAD = 2


class Loopback(Medium):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._air = Air(self.settings, setup.seeds)

    def run(self, report: Report) -> None:
        asked: deque[Ask] = deque()
        sounded: deque[tuple[Burst, Links]] = deque()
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

    def _carry_pilots(self, ask: Ask) -> tuple[Burst, Links]:
        bob = self.collect("bob", ask.first, ask.count, self._air.layout.length)
        links = self._air.channel.links(bob.slots)
        self.deliver("alice", bob.first, self._air.at_alice(bob, links))
        return bob, links

    def _carry_data(self, bob: Burst, links: Links) -> Columns:
        alice = self.collect("alice", bob.first, bob.count, self._air.layout.burst_length)
        self.deliver("bob", bob.first, self._air.at_bob(alice, bob, links))
        self.deliver("willie", bob.first, self._air.at_willie(alice, bob, links))
        return links.truth()
