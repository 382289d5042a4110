"""What the three nodes have in common. A node answers messages, and cannot tell what sent them."""

from typing import Protocol, runtime_checkable

from configs.arrays import Columns
from nodes.transport.messages import Blocks, DataRead, RxBatch, TxBatch, TxRequest, WireError


class Node(Protocol):
    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch | Blocks | DataRead | None]:
        """The node's columns of the slot table, and what it sends in reply, has decoded or has read.

        One that holds slots back gives the columns of those that it has finished, with their `valid`, or none.
        """


@runtime_checkable
class FullDuplexNode(Node, Protocol):
    def transmit(self, request: TxRequest) -> TxBatch:
        """The leader's next slots, which do not depend on what he has heard."""


def check_length(heard: RxBatch, symbols: int) -> None:
    """Kernels do not check bounds, so every batch is measured before they see it."""
    _, antennas, samples = heard.samples.shape
    if not antennas or samples != symbols * heard.samples_per_symbol:
        raise WireError(f"Slots of shape {heard.samples.shape[1:]} came, where the settings give {symbols} symbols.")
