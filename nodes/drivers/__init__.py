"""Talking to radios. Each kind has a driver."""

from configs.errors import BadInput
from configs.radios.spec import RadioConfig
from nodes.drivers.base import RadioDriver
from nodes.drivers.pluto import PlutoDriver

DRIVERS: dict[str, type[RadioDriver]] = {"pluto": PlutoDriver}


def driver_for(radio: RadioConfig) -> RadioDriver:
    """A driver that has not yet touched its radio."""
    if radio.stream:
        from nodes.drivers.stream import StreamDriver

        return StreamDriver(radio)
    if radio.kind not in DRIVERS:
        raise BadInput(f"There is no driver for radio.kind = {radio.kind}.")
    return DRIVERS[radio.kind](radio)
