"""What stands behind the nodes' sockets. A medium listens for its nodes, and sets the pace."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from configs.arrays import Columns, Flags, Samples
from configs.geometry import rx_format, rx_shape
from configs.schema import Settings
from nodes.transport.connection import Connection, bind
from nodes.transport.messages import RxBatch, Setup, TxBatch, TxRequest, WireError

Report = Callable[[Columns], None]

# Enough samples in a message to hide Python's cost, and few enough to stay in the processor's cache.
BATCH_SAMPLES = 1 << 19
MAX_BATCH = 2048


class Medium:
    def __init__(self, setup: Setup) -> None:
        self.settings = Settings.model_validate(setup.settings)
        self.slots = range(*setup.extras["slots"])
        self.links = {role: Connection() for role in setup.extras["listen"]}
        self.endpoints = {}
        for role, address in setup.extras["listen"].items():
            if address.startswith("tcp:") and setup.extras["keys"]:
                from nodes.transport.auth import admit

                admit(self.links[role].socket, setup.extras["keys"], [role])
            self.endpoints[role] = bind(self.links[role].socket, address)

    def run(self, report: Report) -> None:
        """Carry every slot of the run, and `report` the medium's columns for them, in order."""
        raise NotImplementedError

    def close(self) -> None:
        """Called however the process ends, short of SIGKILL: at any moment, and perhaps twice."""

    def asks(self) -> Iterator[TxRequest]:
        """The run's slots in batches, for a medium that works on whole slots."""
        if (batch := self.settings.run.batch) == "auto":
            batch = min(max(BATCH_SAMPLES // math.prod(rx_shape(self.settings, "willie")), 1), MAX_BATCH)
        return (TxRequest(first=first, count=min(batch, self.slots.stop - first)) for first in self.slots[::batch])

    def deliver(self, role: str, first: int, samples: Samples, valid: Flags | None = None) -> None:
        """Shape: (slots, samples), or (slots, antennas, samples)."""
        valid = np.ones(len(samples), bool) if valid is None else valid
        samples = samples[:, None] if samples.ndim == 2 else samples
        sps = rx_format(self.settings, role)[1]
        self.links[role].send(
            RxBatch(first=first, count=len(valid), valid=valid, samples=samples, samples_per_symbol=sps)
        )

    def collect(self, role: str, first: int, count: int, symbols: int) -> TxBatch:
        """The burst that a node owes, checked before any kernel sees it."""
        burst = self.links[role].expect(TxBatch)
        if (burst.first, burst.count, burst.samples.shape[1]) != (first, count, symbols) or (
            role == "bob" and not burst.active.all()
        ):
            raise WireError(f"{role} did not send the {count} slots of {symbols} symbols from slot {first}.")
        return burst
