"""What Alice has to say."""

from collections.abc import Callable
from functools import partial

from configs.arrays import Samples, Slots
from nodes.phy.rng import CounterRng
from nodes.phy.waveforms import TRAFFIC
from nodes.transport.specs import TrafficSpec

Source = Callable[[Slots], Samples]


def keyed_traffic(traffic: TrafficSpec) -> Source:
    """Symbols that follow from the key, so that Bob can make them too."""
    return partial(TRAFFIC[traffic.waveform], CounterRng(traffic.key, "traffic"), n=traffic.block.n)


def source_of(traffic: TrafficSpec, seed: str, file: bytes | None) -> Source:
    """Her n symbols for any slots: keyed traffic, or a coded `file`, or coded bytes that follow from her own `seed`."""
    if traffic.waveform != "coded":
        return keyed_traffic(traffic)

    from nodes.coding.fountain import FileEncoder
    from nodes.coding.spreading import CodedWaveform

    coded, own = CodedWaveform(traffic.key, traffic.block), CounterRng(seed, "payload")
    if file is None:
        return lambda slots: coded.symbols(slots, own.octets(slots, coded.size))
    encoder = FileEncoder(file, coded.size)
    return lambda slots: coded.symbols(slots, encoder.blocks(slots))
