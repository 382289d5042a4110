"""What Alice has to say."""

from collections.abc import Callable
from functools import partial

from configs.arrays import Samples, Slots
from configs.keying import Secret
from nodes.phy.keystream import stream_of
from nodes.phy.waveforms import TRAFFIC
from nodes.specs.programs import TrafficSpec

Source = Callable[[Slots], Samples]


def keyed_traffic(traffic: TrafficSpec) -> Source:
    """Symbols that follow from the key, so that Bob can make them too."""
    return partial(TRAFFIC[traffic.waveform], stream_of(traffic.key, "traffic"), n=traffic.block.n)


def source_of(traffic: TrafficSpec, secret: Secret, file: bytes | None) -> Source:
    """Her n symbols for any slots: keyed traffic, or a coded `file`, or coded bytes that follow from her `secret`."""
    if traffic.waveform != "coded":
        return keyed_traffic(traffic)

    from nodes.coding.fountain import FileEncoder
    from nodes.coding.spreading import CodedWaveform

    coded, own = CodedWaveform(traffic.key, traffic.block), stream_of(secret, "payload")
    if file is None:
        return lambda slots: coded.symbols(slots, own.octets(slots, coded.size))
    encoder = FileEncoder(file, coded.size)
    return lambda slots: coded.symbols(slots, encoder.blocks(slots))
