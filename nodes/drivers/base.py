"""What cipc asks of any radio."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from configs.arrays import Samples
from configs.radios.spec import RadioConfig

# It is given samples as a radio delivered them, their rate in hertz, and the frequency that it was tuned to.
Received = Callable[[Samples, float, float], None]


class Finding(NamedTuple):
    """Something that was checked, in a sentence."""

    ok: bool
    text: str


@dataclass
class Survey:
    """What was found of one radio or of several. `serials` are by role, and empty for a radio that has none.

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


class RadioDriver(ABC):
    """Samples are shares of full scale. A method may raise Failure, after which only `close` is safe."""

    def __init__(self, radio: RadioConfig) -> None:
        self.radio = radio
        self.on_received: Received = lambda *_: None

    @abstractmethod
    def check_library(self) -> Finding:
        """Whether this host has the software for this kind of radio."""

    @abstractmethod
    def examine(self) -> Survey:
        """Whether the radio is there, free and able to do what is asked. It neither radiates nor raises."""

    @abstractmethod
    def configure(self) -> None:
        """Take the radio, and set it up. This may radiate."""

    @abstractmethod
    def retune(self, hertz: float) -> None:
        """Move both oscillators this far from `radio.carrier_hz`, while it streams."""

    @abstractmethod
    def read(self) -> Samples:
        """The next buffer. It is called from a thread of its own. Shape: (radio.buffer,)."""

    @abstractmethod
    def write(self, samples: Samples) -> None:
        """Queue one buffer, waiting for room. It too has a thread of its own. Shape: (radio.buffer,)."""

    @abstractmethod
    def status(self) -> Losses:
        """Whether samples were lost since the last call. So has this."""

    @abstractmethod
    def silence(self) -> None:
        """Turn the transmitter off, whoever turned it on."""

    @abstractmethod
    def close(self) -> None:
        """Silence the radio and let go of it, if `configure` took it. It may be called at any moment.

        Each call raises Failure for as long as the radio cannot be silenced.
        """
