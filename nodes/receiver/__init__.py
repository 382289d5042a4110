"""Bob's receiver: it cancels his leakage, estimates the SINR, and decodes."""

from nodes.phy.slot_layout import SlotLayout
from nodes.receiver.sinr import Receiver, TrafficReceiver
from nodes.transport.specs import CancellerSpec, TrafficSpec


def receiver_for(traffic: TrafficSpec, layout: SlotLayout, q: float, canceller: CancellerSpec | None) -> Receiver:
    """The receiver for Alice's waveform: adaptive if it is given a `canceller`, and otherwise ideal."""
    if traffic.waveform != "coded":
        return TrafficReceiver(traffic, layout, q, canceller)

    from nodes.receiver.coded import CodedReceiver  # The code takes time to load.

    return CodedReceiver(traffic, layout, q, canceller)
