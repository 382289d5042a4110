"""What the three nodes have in common. A node answers messages, and cannot tell what sent them."""

from configs.arrays import Columns
from nodes.transport.messages import Blocks, RxBatch, TxBatch, TxRequest, WireError


class Node:
    def transmit(self, ask: TxRequest) -> TxBatch:
        """Slots that depend on nothing heard. Only Bob has such."""
        raise WireError(f"{type(self).__name__} was asked for slots, which only Bob sends unprompted.")

    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch | Blocks | None]:
        """The node's columns of the slot table, and what it sends in reply or has decoded."""
        raise NotImplementedError


def check_length(heard: RxBatch, symbols: int) -> None:
    """Kernels do not check bounds, so every batch is measured before they see it."""
    _, antennas, samples = heard.samples.shape
    if not antennas or samples != symbols * heard.samples_per_symbol:
        raise WireError(f"Slots of shape {heard.samples.shape[1:]} came, where the settings give {symbols} symbols.")
