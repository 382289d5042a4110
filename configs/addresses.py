"""Addresses between hosts, and when they need keys."""

import re

from configs.errors import BadInput

OWN_HOST = "127.0.0.1"


def host_and_port(name: str, address: str) -> tuple[str, int]:
    """`HOST:PORT` as its two parts. `name` is the setting or flag that it came from."""
    match = re.fullmatch(r"(?:tcp://)?([A-Za-z0-9][\w.-]*|\*):(\d{1,5})", address.strip(), re.ASCII)
    if not match or int(match[2]) > 65_535:
        raise BadInput(f"{name} cannot be {address[:80]!r}: write it as HOST:PORT, such as 192.168.1.10:5555.")
    return match[1], int(match[2])
