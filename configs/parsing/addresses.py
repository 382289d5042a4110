"""Addresses between hosts, and when they need keys."""

import re
from collections.abc import Iterator

from configs.errors import BadInput
from configs.schema import NetworkSettings

OWN_HOST = "127.0.0.1"


def host_and_port(name: str, address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:tcp://)?([A-Za-z0-9][\w.-]*|\*):(\d{1,5})", address.strip(), re.ASCII)
    if not match or int(match[2]) > 65_535:
        raise BadInput(f"{name} cannot be {address[:80]!r}: write it as HOST:PORT, such as 192.168.1.10:5555.")
    return match[1], int(match[2])


def problems(network: NetworkSettings) -> Iterator[str]:
    if network.listen and not network.remote:
        yield "network.listen is given, but network.remote names no role."
    if network.remote and not network.listen:
        yield "network.remote needs network.listen, the HOST:PORT at which the nodes join."
    if network.listen and host_and_port("network.listen", network.listen)[0] != OWN_HOST and not network.keys:
        yield f"network.listen is beyond {OWN_HOST}, which needs network.keys: a folder from cipc keygen."
