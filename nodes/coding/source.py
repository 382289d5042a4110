"""What Alice has to say."""

from collections.abc import Callable
from functools import partial

from configs.arrays import Samples, Slots
from configs.schema import Settings
from nodes.phy.rng import CounterRng
from nodes.phy.waveforms import TRAFFIC
from nodes.transport.messages import Setup

Source = Callable[[Slots], Samples]


def keyed_traffic(settings: Settings, key: str) -> Source:
    return partial(TRAFFIC[settings.alice.waveform], CounterRng(key, "traffic"), n=settings.frame.n)


def source_of(settings: Settings, setup: Setup) -> Source:
    """Her n symbols for any slots: keyed traffic, or a coded file, or coded bytes of her own that nobody knows."""
    if settings.alice.waveform != "coded":
        return keyed_traffic(settings, setup.seeds["key"])

    from nodes.coding.fountain import FileEncoder
    from nodes.coding.spreading import CodedWaveform

    coded, own = CodedWaveform(setup.seeds["key"], settings), CounterRng(setup.seeds["alice"], "payload")
    if setup.file is None:
        return lambda slots: coded.symbols(slots, own.octets(slots, coded.size))
    outbox = FileEncoder(setup.file.tobytes(), coded.size)
    return lambda slots: coded.symbols(slots, outbox.blocks(slots))
