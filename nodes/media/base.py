"""What every medium has in common. A medium sets the pace: its nodes only answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping

from configs.arrays import Columns, Samples
from nodes.transport.messages import TxRequest
from nodes.transport.node_port import NodePort

Report = Callable[[Columns], None]
# It is given a node's name, what its radio received, their rate in hertz, and the frequency that it was tuned to.
RecordRaw = Callable[[str, Samples, float, float], None]
Ports = Mapping[str, NodePort]


class Medium(ABC):
    """Each kind is made from its spec, a port for each node that it serves, and the slots to carry."""

    record_raw: RecordRaw | None = None

    @abstractmethod
    def run(self, report: Report) -> None:
        """Carry every slot, and `report` the medium's columns for them, in order."""

    def close(self) -> None:  # noqa: B027  (most have nothing to close)
        """Called however the process ends, short of SIGKILL: at any moment, and perhaps twice."""


def in_batches(slots: range, batch: int) -> Iterator[TxRequest]:
    """The requests that ask the leader for all the `slots`, `batch` at a time."""
    return (TxRequest(first=first, count=min(batch, slots.stop - first)) for first in slots[::batch])
