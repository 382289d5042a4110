"""Bob's receiver: it cancels his leakage, estimates the SINR, and decodes."""

from nodes.phy.slot_layout import SlotLayout
from nodes.receiver.sinr import Receiver, TrafficReceiver
from nodes.specs.programs import BobSpec


def receiver_for(spec: BobSpec, layout: SlotLayout) -> Receiver:
    """The receiver for Alice's waveform: adaptive if the spec has a canceller, and otherwise ideal."""
    if spec.traffic.waveform != "coded":
        return TrafficReceiver(spec, layout)

    from nodes.receiver.coded import CodedReceiver  # The polar code's kernels take time to load.

    return CodedReceiver(spec, layout)
