"""What stands behind the nodes' sockets. A medium listens for its nodes, and sets the pace."""

from collections.abc import Callable

import numpy as np

from configs.schema import Settings
from nodes.arrays import Flags, Samples
from nodes.link import Link
from nodes.wire import Burst, Heard, Message, Setup, WireError

Report = Callable[[Message], None]


class Medium:
    def __init__(self, setup: Setup) -> None:
        self.settings = Settings.model_validate(setup.settings)
        self.slots = range(*setup.extras["slots"])
        self.links = {role: Link() for role in setup.extras["listen"]}
        self.endpoints = {role: self.links[role].bind(address) for role, address in setup.extras["listen"].items()}

    def run(self, report: Report) -> None:
        """Carry every slot of the run, and `report` rows to the supervisor."""
        raise NotImplementedError

    def close(self) -> None:
        """Called however the process ends, short of SIGKILL."""

    def deliver(self, role: str, first: int, samples: Samples, valid: Flags | None = None) -> None:
        """Shape: (slots, samples), or (slots, antennas, samples)."""
        valid = np.ones(len(samples), bool) if valid is None else valid
        samples = samples[:, None] if samples.ndim == 2 else samples
        sps = self.settings.willie.ears[1] if role == "willie" else 1
        self.links[role].send(
            Heard(first=first, count=len(valid), valid=valid, samples=samples, samples_per_symbol=sps)
        )

    def collect(self, role: str, first: int, count: int, symbols: int) -> Burst:
        """The burst that a node owes, checked before any kernel sees it."""
        burst = self.links[role].expect(Burst)
        if (burst.first, burst.count, burst.samples.shape[1]) != (first, count, symbols) or (
            role == "bob" and not burst.active.all()
        ):
            raise WireError(f"{role} did not send the {count} slots of {symbols} symbols from slot {first}.")
        return burst
