"""The attributes of one virtual Pluto: what each takes, and how it reads back."""

import errno
import re

from configs.fields import Range
from configs.radios import pluto
from testbed.bench.digital import DIVIDER
from testbed.bench.iio_attributes import ATTRIBUTES, TABLE, Attribute


def refuse(number: int = errno.EINVAL) -> OSError:
    """The error with which a request is answered."""
    return OSError(number, "")


def attribute_at(path: str) -> Attribute:
    """By its path in a request."""
    if path not in ATTRIBUTES:
        raise refuse(errno.ENOENT)
    return ATTRIBUTES[path]


class Controls(dict[str, str]):
    """Each value by its `Attribute.state`, as at power-up. They last until the bench stops, whoever set them."""

    def __init__(self) -> None:
        super().__init__({attribute.state: attribute.initial for attribute in TABLE})

    def number(self, name: str) -> float:
        return float(self[name])

    def shown(self, name: str) -> str:
        """A value as a client reads it."""
        rate = int(self.number("rate"))
        if name == "stream_rates":
            return f"{rate} {rate // DIVIDER}"
        if name.endswith("_divider"):
            return str(rate // int(self[name]))
        if name.endswith(("_gain", "rssi")):
            return f"{self.number(name):.{2 if name == 'rssi' else 6}f} dB"
        return f"{self.number(name):.6f}" if name.endswith("scale") else self[name]

    def checked(self, attribute: Attribute, text: str) -> str:
        """What to keep of a value that a client writes. Raises OSError as a Pluto would."""
        name, allowed = attribute.state, attribute.allowed
        if allowed is None:
            raise refuse(errno.EACCES)
        if self["ensm_mode"] == "sleep" and attribute.needs_waking:
            raise refuse()
        if name == "rx_gain":
            allowed = pluto.rx_gain_db(self.number("rx_lo")) if self["rx_mode"] == "manual" else ()
        if isinstance(allowed, Range) and float(text) in allowed:
            step = pluto.TX_GAIN_STEP_DB if name == "tx_gain" else 2**-14 if name.endswith("scale") else 1
            return str(round(float(text) / step) * step)
        if name.endswith("_divider"):
            return str((1, DIVIDER)[self.shown("stream_rates").split().index(text)])
        if name == "fir":
            return _fir_summary(text)
        if name == "bist_tone" and not re.fullmatch(r"[012]( \d{1,9}){3}", text):
            raise refuse()
        if allowed is str or (isinstance(allowed, tuple) and text in allowed):
            return text
        raise refuse()


def _fir_summary(config: str) -> str:
    """A Pluto reads a filter back as one line, with the taps and the change of rate on each side."""
    taps = len(re.findall(r"^\s*-?\d+(?:\s*,\s*-?\d+)?\s*$", config, re.MULTILINE))
    receive, transmit = (re.search(rf"\b{word}\s+(\d)", config) for word in ("DEC", "INT"))
    if not (receive and transmit and 0 < taps <= 128):
        raise refuse()
    return f"FIR Rx: {taps},{receive[1]} Tx: {taps},{transmit[1]}"
