"""The gains of every link, slot by slot."""

from typing import NamedTuple

import numpy as np

from configs.arrays import Columns, Gains, Slots
from nodes.channel.fading import SlotFading
from nodes.phy.rng import CounterRng
from nodes.specs.media import ChannelSpec

# Slots whose gains are drawn at one go, because for a single batch the calls cost more than the work.
DRAWN_AHEAD = 2048


class LinkGains(NamedTuple):
    """What each slot's pilot meets, and its data, by link. A link that carries only pilots has no gain for data.

    Shapes: (slots,).
    """

    pilot: dict[str, Gains]
    data: dict[str, Gains]

    def truth(self) -> Columns:
        """The power gains, as columns of the slot table."""
        return {f"g_{link}": np.abs(gain) ** 2 for link, gain in self.data.items()}


class GainGenerator:
    """Draws the fading of the channel's links from `seed`."""

    def __init__(self, channel: ChannelSpec, seed: str) -> None:
        self._links, self._age = channel.links, channel.lead + 0.5  # From a pilot to the middle of its data, in slots.
        self._streams: dict[tuple[str, ...], SlotFading] = {}
        for stream in dict.fromkeys(link.draw.stream for link in channel.links.values()):
            by_index = {link.draw.index: name for name, link in channel.links.items() if link.draw.stream == stream}
            names = tuple(by_index[index] for index in sorted(by_index))
            law = channel.links[names[0]].law
            self._streams[names] = SlotFading(law, channel.own_fading, CounterRng(seed, stream), names)
        self.ages = any(link.law.doppler for link in channel.links.values())
        self._drawn, self._ahead = range(0), LinkGains({}, {})

    def of(self, slots: Slots) -> LinkGains:
        """The gains of some slots, which must be in a row."""
        first, count = int(slots[0]), len(slots)
        if first not in self._drawn or first + count > self._drawn.stop:
            self._drawn = range(first, first + max(count, DRAWN_AHEAD))
            self._ahead = self._draw(np.arange(self._drawn.start, self._drawn.stop))
        part = slice(first - self._drawn.start, first - self._drawn.start + count)
        return LinkGains(*({link: gain[part] for link, gain in each.items()} for each in self._ahead))

    def _draw(self, slots: Slots) -> LinkGains:
        pilot = self._scaled({names: each.gains(slots) for names, each in self._streams.items()})
        late = {names: each.gains(slots, self._age) for names, each in self._streams.items() if self.ages}
        data = {name: gain for name, gain in (self._scaled(late) or pilot).items() if not self._links[name].reverse_of}
        steady = self._scaled({names: each.steady() for names, each in self._streams.items()}, may_hold=False)
        for name, link in self._links.items():
            if forward := link.reverse_of:
                rho, own = link.reciprocity, pilot[name] - steady[name]
                pilot[name] = rho * pilot[forward] + (1 - rho) * steady[forward] + np.sqrt(1 - rho**2) * own
        return LinkGains(pilot, data)

    def _scaled(self, drawn: dict[tuple[str, ...], Gains], may_hold: bool = True) -> dict[str, Gains]:
        """From each stream's gains of unit power to each link's."""
        found = {}
        for names, gains in drawn.items():
            for name, unit in zip(names, gains.T, strict=True):
                found[name] = gain = unit * np.sqrt(self._links[name].mean_gain)
                if may_hold and (held := self._links[name].held):
                    gain *= np.sqrt(held) / np.abs(gain)
        return found
