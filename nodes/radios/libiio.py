"""Reaching a Pluto through libiio, and what needs no more than that."""

import errno
import importlib
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from configs.errors import BadInput, Failure
from configs.radios import pluto
from configs.radios.config import RadioConfig

TIMEOUT_SECONDS = 2.5
CLOSING_SECONDS = 0.2
INSTALL = "Install the extra with `pip install '.[pluto]'` in the cipc folder"
REMEDIES = {
    errno.ECONNREFUSED: "Nothing listens there: check the address, and that the radio has finished starting.",
    errno.EBUSY: "It is busy: close the other program that is streaming from it.",
    errno.EPIPE: "It has gone silent or been unplugged: check its cable and its power.",
    errno.EACCES: "You may not open it: install the udev rules for the Pluto.",
}


def load(module: str = "iio") -> Any:
    """`iio` or `adi`, or a Failure that says what to install."""
    try:
        iio = importlib.import_module("iio")
        if iio.version[0] != 0:
            raise AttributeError("libiio 1.x")
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise Failure(f"The Python package {error.name} is missing. {INSTALL}.") from None
    except (OSError, AttributeError, TypeError, ImportError) as error:
        from ctypes.util import find_library

        if not (library := find_library("iio")):
            raise Failure("libiio is not installed. On Debian or Ubuntu: sudo apt install libiio0.") from None
        raise Failure(
            f"pylibiio {_version('pylibiio')} does not match {library} ({error}). cipc needs both at 0.x: "
            "sudo apt install libiio0, and pip install 'pylibiio>=0.25,<1'."
        ) from None


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "of unknown version"


@contextmanager
def explained(radio: RadioConfig) -> Iterator[None]:
    """Turns libiio's errors into a Failure that names the radio and the remedy."""
    try:
        yield
    except OSError as error:
        remedy = REMEDIES.get(error.errno or 0, "Check its address, cable and power, then run cipc doctor.")
        raise Failure(f"{radio}: {os.strerror(error.errno or errno.EIO)}. {remedy}") from None


def connect(radio: RadioConfig) -> Any:
    """A context of our own, because pyadi-iio hides why a connection failed."""
    if not radio.uri or not pluto.is_full_uri(radio.uri):
        raise BadInput(
            f"radio.{radio.name}.uri is not set, and has no default. Give it in full, such as ip:192.168.2.1."
        )
    context = _open(radio.uri)
    context.set_timeout(int(TIMEOUT_SECONDS * 1000))
    for name in (pluto.PHY, pluto.RX_DEVICE, pluto.TX_DEVICE):
        if context.find_device(name) is None:
            raise Failure(f"{radio} is not a Pluto: it has no device {name}.")
    return context


def _open(uri: str) -> Any:
    """Over USB a radio has one context at a time, and the last may be only just closing."""
    try:
        return load().Context(uri)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
    time.sleep(CLOSING_SECONDS)
    return load().Context(uri)


def check_free(context: Any, name: str = pluto.RX_DEVICE) -> None:
    """Raises OSError if another program streams with this device. Opening it is the only way to ask.

    iiod would let a plain buffer share the stream, at the cost of the other's samples. It refuses a cyclic one.
    """
    open_buffer(context, name, 1024, cyclic=True)


def open_buffer(context: Any, name: str, samples: int, cyclic: bool = False) -> Any:
    """Start a stream of I and Q. Its bytes are pairs of little-endian int16, which a Pluto has sign-extended."""
    device = context.find_device(name)
    for channel in ("voltage0", "voltage1"):
        device.find_channel(channel, name == pluto.TX_DEVICE).enabled = True
    return load().Buffer(device, samples, cyclic)


def release(context: Any, buffers: Iterable[Any]) -> None:
    """Let go of a context now. pylibiio would wait for the last reference, which a traceback may hold."""
    for owner, handle in (*((buffer, "_buffer") for buffer in buffers), (context, "_context")):
        owner.__del__()
        setattr(owner, handle, None)


def silence(context: Any) -> None:
    """Power the transmit oscillator down, because it leaks at any gain, set the lowest gain, and end any tones."""
    phy = context.find_device(pluto.PHY)
    if phy.attrs["ensm_mode"].value == "sleep":  # It would refuse all else. In "alert" it still sends nothing.
        phy.attrs["ensm_mode"].value = "alert"
    phy.find_channel("altvoltage1", True).attrs["powerdown"].value = "1"
    phy.find_channel("voltage0", True).attrs["hardwaregain"].value = str(pluto.TX_GAIN_DB.low)
    # Closing a transmit buffer selects the tone generators again, even if they were disabled.
    for channel in context.find_device(pluto.TX_DEVICE).channels:
        if channel.id.startswith("altvoltage"):
            channel.attrs["scale"].value = "0"
