"""The ideal loopback: the air and the three nodes in lock-step."""

from collections import deque

from nodes.air import Air
from nodes.channel import Links
from nodes.medium import Medium, Report
from nodes.wire import Ask, Burst, Rows, Setup

# Enough samples in a message to hide Python's cost, and few enough to stay in the processor's cache.
BATCH_SAMPLES = 1 << 19
MAX_BATCH = 2048
# Batches that Bob, and then Alice, may work on ahead of the air.
AHEAD = 2


class Loopback(Medium):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = self.settings
        self._air = Air(settings, setup.seeds)
        automatic = min(max(BATCH_SAMPLES // self._air.layout.length, 1), MAX_BATCH)
        self._batch = automatic if settings.run.batch == "auto" else settings.run.batch

    def run(self, report: Report) -> None:
        asked: deque[Ask] = deque()
        sounded: deque[tuple[Burst, Links]] = deque()
        firsts = iter(self.slots[:: self._batch])
        while True:
            while len(asked) < AHEAD and (first := next(firsts, None)) is not None:
                asked.append(Ask(first=first, count=min(self._batch, self.slots.stop - first)))
                self.links["bob"].send(asked[-1])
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

    def _carry_data(self, bob: Burst, links: Links) -> Rows:
        alice = self.collect("alice", bob.first, bob.count, self._air.layout.burst_length)
        self.deliver("bob", bob.first, self._air.at_bob(alice, bob, links))
        self.deliver("willie", bob.first, self._air.at_willie(alice, bob, links))
        return Rows(first=bob.first, count=bob.count, columns=links.truth())
