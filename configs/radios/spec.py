"""What cipc must know of any kind of radio, and of one radio in a run."""

from collections.abc import Callable
from dataclasses import dataclass

from pydantic import BaseModel, ConfigDict

from configs.fields import Range


@dataclass(frozen=True)
class RadioSpec:
    """The limits of one kind of radio, from its data sheet."""

    clock_ppm: float
    poll_seconds: float  # Its loss flags can be read this often without starving its streams.
    link_bytes_per_second: float  # Both ways together.
    converter_bits: int
    tx_gain_step_db: float
    rx_gain_db: Callable[[float], Range]  # At a carrier frequency in hertz.
    is_full_uri: Callable[[str], bool]
    example_uris: str


# Any receiver's clock may be this far off.
ANY_CLOCK_PPM = 100


class SampleStream(BaseModel):
    """Samples from another program, at a ZeroMQ `address`. `offset_hz` is the run's radio.offset_hz."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    address: str
    sample_rate_hz: float
    centre_hz: float
    offset_hz: float


class RadioConfig(BaseModel):
    """One radio as its driver is to set it. `kind` is a value of `radio.kind`."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    kind: str
    role: str
    uri: str | None
    carrier_hz: float
    sample_rate_hz: float
    buffer: int
    queue_buffers: int
    tx_gain_db: float
    rx_gain_db: int
    listens_only: bool = False
    stream: SampleStream | None = None

    @property
    def transmits(self) -> bool:
        return self.role != "willie" and not self.listens_only

    def __str__(self) -> str:
        return f"{self.role}'s radio at {self.uri}"
