"""What cipc asks of any radio."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from configs.arrays import Samples
from configs.errors import Failure
from configs.radios.config import Pace, RadioConfig

# It is given samples as a radio delivered them, their rate in hertz, and the frequency that it was tuned to.
Received = Callable[[Samples, float, float], None]
# A time, as a count of samples since the stream began.
Tick = int
# A block of this many samples takes much longer to work on than to hand over.
LARGE_BLOCK = 32_768
# In lock-step a loss is rare, and asking for the loss flags as often as in real time would cost a tenth of the speed.
LOCK_STEP_POLL_SECONDS = 0.25


class Finding(NamedTuple):
    """Something that was checked, in a sentence."""

    ok: bool
    text: str


@dataclass
class Survey:
    """What was found of one radio or of several. `serials` are by name, and empty for a radio that has none.

    `left_on` tells of each transmitter that is on. That need not stop a run, which sets its radios afresh.
    """

    findings: list[Finding] = field(default_factory=list)
    serials: dict[str, str] = field(default_factory=dict)
    virtual: bool = False
    left_on: list[Finding] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        return [finding.text for finding in self.findings if not finding.ok]


class Losses(NamedTuple):
    overflow: bool
    underflow: bool


class Radio(ABC):
    """A real radio or a simulated one. A method may raise Failure, after which only `close` is safe.

    One that `keeps_time` has one clock for both directions, which runs on through a loss. Any other only counts what
    it reads, and sends what is written in turn. Its front end must then hear itself to learn how the counts line up.
    """

    keeps_time = False

    def __init__(self, radio: RadioConfig) -> None:
        self.radio = radio
        self.on_received: Received = lambda *_: None

    @property
    def pace(self) -> Pace:
        radio = self.radio
        # Where time waits for the node, working on small blocks one by one saves no delay, and is slow.
        most = 1 if radio.realtime or self.keeps_time else min(radio.queue_buffers - 2, LARGE_BLOCK // radio.buffer)
        together = max(most, 1)
        poll_seconds = radio.limits.poll_seconds if radio.realtime else LOCK_STEP_POLL_SECONDS
        rounds = max(math.ceil(poll_seconds * radio.sample_rate_hz / radio.buffer / together), 1)
        return Pace(radio.queue, radio.queue + 2 * radio.buffer, rounds * together, together)

    def tap(self, on_received: Received) -> None:
        """Have this called with all that the radio receives."""
        self.on_received = on_received

    @abstractmethod
    def configure(self) -> None:
        """Take the radio, and set it up. This may radiate."""

    @abstractmethod
    def retune(self, hertz: float) -> None:
        """Move both oscillators this far from `radio.carrier_hz`, while it streams."""

    def switch_on(self) -> None:
        """Start the transmitter of a radio that `starts_off`, while it streams."""
        raise Failure(f"{self.radio} cannot start with its transmitter off.")

    @abstractmethod
    def read(self) -> tuple[Tick, Samples]:
        """The next block, of about `radio.buffer` samples, and the time of its first.

        Shape: (samples,), or (antennas, samples) from a radio that has several.
        """

    @abstractmethod
    def write(self, samples: Samples, at: Tick) -> None:
        """Queue samples to be sent from a time on, and wait for room. Unless it keeps time, they are one buffer."""

    @abstractmethod
    def status(self) -> Losses:
        """Whether received samples were dropped, and whether the transmitter ran dry. Each call clears both flags."""

    @abstractmethod
    def close(self) -> None:
        """Silence the radio and let go of it, if `configure` took it. It may be called at any moment.

        Each call raises Failure for as long as the radio cannot be silenced.
        """


class Driver(Radio):
    """A radio outside this process. `read`, `write` and `status` are each called from a thread of their own."""

    @abstractmethod
    def check_library(self) -> Finding:
        """Whether this host has the software for this kind of radio."""

    @abstractmethod
    def examine(self) -> Survey:
        """Whether the radio is there, free and able to do what is asked. It neither radiates nor raises."""

    @abstractmethod
    def silence(self) -> None:
        """Turn the transmitter off, whoever turned it on."""
