"""The table [room]: where the antennas stand, and what lies between them."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from configs.fields import SHARE, Range, Section, setting
from configs.names import MOST_WARDENS

LIGHT_M_PER_S = 299_792_458.0
ANTENNA_SPACING_M = 0.04  # Of a Pluto's own two, roughly.
COORDINATES_M = Range(-10_000, 10_000)


def checked_position(position: tuple[float, ...]) -> tuple[float, ...]:
    """Raises ValueError unless it is x and y, and perhaps z."""
    if len(position) not in (2, 3) or not all(coordinate in COORDINATES_M for coordinate in position):
        raise ValueError(f"a position is two or three numbers from {COORDINATES_M}")
    return position


def in_space(position: tuple[float, ...]) -> tuple[float, ...]:
    """As x, y and z. One with no height is at z = 0."""
    return (*position, 0.0)[:3]


def least_distance_m(carrier_hz: float) -> float:
    """Within half a wavelength, antennas load each other and no law of path loss holds."""
    return LIGHT_M_PER_S / carrier_hz / 2


Position = Annotated[tuple[float, ...], AfterValidator(checked_position)]
Positions = Annotated[tuple[Position, ...], Field(min_length=2, max_length=MOST_WARDENS)]


class RoomSettings(Section):
    """A room with antennas, once the three positions are set. It is simulated, or describes a real one."""

    alice: Position | None = setting(None, "The position of Alice's antenna")
    bob: Position | None = setting(None, "The position of Bob's antenna")
    willie: Position | Positions | None = setting(None, "The position of Willie's antenna, or those of several wardens")
    path_loss_exponent: float = setting(2.0, "Loss grows with this power of the distance beyond 1 m", Range(1, 6))
    extra_loss_db: float = setting(0.0, "Cables and attenuators on each link, less the antennas' gain", Range(-30, 100))
    spectrum: Literal["clarke", "indoor"] = setting(
        "clarke", "The Doppler spectrum: Clarke's model, or the long-tailed one of real rooms"
    )
    doppler_hz: float = setting(
        1.0, "Clarke: the maximum shift. Indoor: 1 is as measured, and 2 twice as fast. 0 is still", Range(0, 100)
    )
    trace: str | None = setting(None, "Gains to play: a table of time_s and each link's gain, or a run's folder")
    k_factor: float = setting(0.0, "Line-of-sight over scattered power; 0 is Rayleigh", Range(0, 1e6, decibels=True))
    delay_spread_ns: float = setting(50.0, "The delay spread of the scattered power, rms", Range(0, 1000))
    antennas: Literal["circulator", "separate"] = setting(
        "circulator", "Whether Alice and Bob each have one antenna on a circulator, or one on each port"
    )
    reciprocity: float | Literal["auto"] = setting(
        "auto", "Separate antennas: correlation between the two directions' scattered parts; auto is for 4 cm", SHARE
    )
    isolation_db: float = setting(25.0, "The loss from a radio's transmit port to its receive port", Range(0, 100))
    echo_db: float = setting(55.0, "The loss of a radio's own signal as the room reflects it back", Range(0, 200))
    busy_share: float = setting(0.0, "The share of the time for which others use the band, in bursts", Range(0, 0.9))
    burst_ms: float = setting(20.0, "The length of each of their bursts", Range(0.1, 10_000))
    burst_db: float = setting(20.0, "Its power at every receiver, over a nominal Pluto's noise", Range(-20, 60))

    @property
    def wardens(self) -> tuple[tuple[float, ...], ...]:
        """The position of each."""
        places: Any = self.willie or ()
        return places if not places or isinstance(places[0], tuple) else (places,)

    def correlation(self, carrier_hz: float) -> float:
        """Between the scattered parts of the gains from Alice to Bob, and from Bob to Alice."""
        if self.antennas == "circulator":
            return 1.0
        if self.reciprocity != "auto":
            return self.reciprocity
        # Rays from all around give J₀ of the spacing at each end. This is its integral over their directions.
        phase, rays = 2 * math.pi * ANTENNA_SPACING_M * carrier_hz / LIGHT_M_PER_S, 64
        return (sum(math.cos(phase * math.cos(math.pi * (k + 0.5) / rays)) for k in range(rays)) / rays) ** 2

    @property
    def leakage_k_factor(self) -> float:
        """Bob's own leakage: the circulator's still path over the room's moving echo."""
        return float(10 ** ((self.echo_db - self.isolation_db) / 10))

    @property
    def leakage_gain(self) -> float:
        """From a radio's transmit port to its own receive port."""
        return float(10 ** (-self.isolation_db / 10) + 10 ** (-self.echo_db / 10))

    def path_gain(self, metres: float, carrier_hz: float) -> float:
        """From one radio's transmit port to another's receive port. Up to 1 m it is free space."""
        at_one_metre = (LIGHT_M_PER_S / carrier_hz / (4 * math.pi)) ** 2
        exponent = self.path_loss_exponent
        loss = metres**exponent if metres > 1 else max(metres, 1e-6) ** 2
        return float(at_one_metre / loss * 10 ** (-self.extra_loss_db / 10))
