"""The table [room]: where the three antennas stand, and what lies between them."""

import math
from typing import Annotated

from pydantic import AfterValidator

from configs.fields import Range, Section, setting

LIGHT_M_PER_S = 299_792_458.0
COORDINATES_M = Range(-10_000, 10_000)
# Under Clarke's model the gain stays half correlated for this many periods of the greatest Doppler shift.
COHERENCE_PERIODS = 9 / (16 * math.pi)


def checked_position(position: tuple[float, ...]) -> tuple[float, ...]:
    """Raises ValueError unless it is x and y, and perhaps z."""
    if len(position) not in (2, 3) or not all(coordinate in COORDINATES_M for coordinate in position):
        raise ValueError(f"a position is two or three numbers from {COORDINATES_M}")
    return position


Position = Annotated[tuple[float, ...], AfterValidator(checked_position)]


class RoomSettings(Section):
    """A room with antennas, once the three positions are set. It is simulated, or describes a real one."""

    alice: Position | None = setting(None, "The position of Alice's antenna")
    bob: Position | None = setting(None, "The position of Bob's antenna")
    willie: Position | None = setting(None, "The position of Willie's antenna")
    path_loss_exponent: float = setting(2.0, "Loss grows with this power of the distance beyond 1 m", Range(1, 6))
    extra_loss_db: float = setting(0.0, "Cables and attenuators on each link, less the antennas' gain", Range(-30, 100))
    doppler_hz: float = setting(1.0, "The maximum Doppler shift; 0 is a still room", Range(0, 100))
    k_factor: float = setting(0.0, "Line-of-sight over scattered power; 0 is Rayleigh", Range(0, 1e6, decibels=True))
    delay_spread_ns: float = setting(50.0, "The delay spread of the scattered power, rms", Range(0, 1000))
    isolation_db: float = setting(25.0, "Each circulator's isolation, from transmitter to receiver", Range(0, 100))
    echo_db: float = setting(55.0, "The loss of a radio's own signal as the room reflects it back", Range(0, 200))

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
