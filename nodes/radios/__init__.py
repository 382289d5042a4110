"""Radios, real and simulated, behind one interface."""

import pkgutil

from configs.radios.config import RadioConfig
from nodes.radios.base import Driver


def driver_for(radio: RadioConfig) -> Driver:
    """The driver of this kind of radio, which has not yet touched it."""
    driver: type[Driver] = pkgutil.resolve_name(radio.limits.driver)
    return driver(radio)
