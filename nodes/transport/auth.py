"""Links between hosts: CURVE encrypts them, and admits only the keys that are listed.

A folder of keys holds `NAME.key`, which is public, and `NAME.key_secret`, for the supervisor and for each role.
"""

import functools
import logging
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import zmq
import zmq.auth
from zmq.utils import z85
from zmq.utils.monitor import recv_monitor_message

from configs.errors import BadInput

log = logging.getLogger(__name__)

SUPERVISOR = "supervisor"
CUT_SECONDS = 6


def make_keys(folder: Path, names: Iterable[str]) -> None:
    """Write a pair of keys for each name, which only their owner can read."""
    names = list(dict.fromkeys(names))
    if taken := [path for name in names for path in folder.glob(f"{name}.key*")]:
        raise BadInput(f"{taken[0]} exists, and cipc never replaces a key. Choose another --out.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    before = os.umask(0o077)
    try:
        for name in names:
            zmq.auth.create_certificates(folder, name)
    finally:
        os.umask(before)


def load_key(folder: str, name: str, secret: bool = False) -> tuple[bytes, bytes]:
    """The public key, and the secret one if it is asked for."""
    path = Path(folder, f"{name}.key_secret" if secret else f"{name}.key")
    if not path.is_file():
        raise BadInput(f"There is no key {path}. Make keys with cipc keygen, and copy that one there.")
    try:
        public, private = zmq.auth.load_certificate(path)
        if len(z85.decode(public)) != 32 or (secret and zmq.curve_public(private or b"") != public):
            raise ValueError
    except (ValueError, IndexError, KeyError, OverflowError, zmq.ZMQError, z85.struct.error):  # type: ignore[attr-defined]
        raise BadInput(f"{path} is damaged, or is not a key from cipc keygen.") from None
    return public, private or b""


class AllowedKeys:
    """Public keys, each with its role."""

    def __init__(self, folder: str, roles: Iterable[str]) -> None:
        roles = list(roles)
        self.roles = {load_key(folder, role)[0].decode(): role for role in roles}
        if len(self.roles) < len(roles):
            raise BadInput(f"Two roles have the same key in {folder}. Each needs its own.")
        self._warned = False

    def callback(self, domain: str, key: bytes) -> bool:
        """ZeroMQ asks this whether to admit a key."""
        if key.decode() not in self.roles and not self._warned:
            self._warned = True
            log.warning("refused a node whose key is not listed.")
        return key.decode() in self.roles


@functools.cache
def _authenticator() -> Any:
    from zmq.auth.thread import ThreadAuthenticator

    authenticator = ThreadAuthenticator(zmq.Context.instance())
    authenticator.start()
    return authenticator


def admit(socket: zmq.Socket[bytes], folder: str, roles: Iterable[str]) -> AllowedKeys:
    """Before a bind: let in these roles, and nobody else."""
    guests = AllowedKeys(folder, roles)
    domain = " ".join(guests.roles.values())
    socket.curve_publickey, socket.curve_secretkey = load_key(folder, SUPERVISOR, secret=True)
    socket.curve_server, socket.zap_domain = True, domain.encode()
    _authenticator().configure_curve_callback(domain, guests)
    return guests


def identify(socket: zmq.Socket[bytes], folder: str, role: str) -> None:
    """Before a connect: prove that we are this role, and speak to none but the supervisor's key."""
    socket.curve_publickey, socket.curve_secretkey = load_key(folder, role, secret=True)
    socket.curve_serverkey = load_key(folder, SUPERVISOR)[0]


def watch(socket: zmq.Socket[bytes], lost: Callable[[str], None], patience: float | None = None) -> None:
    """Before a connect: have `lost` called, from a thread, with why the link has ended or never began.

    ZeroMQ would reconnect in silence, without the messages that were on their way.
    """
    socket.tcp_keepalive = socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = 1
    socket.tcp_keepalive_cnt, socket.tcp_maxrt, socket.connect_timeout = CUT_SECONDS - 1, 1000 * CUT_SECONDS, 2000
    failures = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_DISCONNECTED
    events = socket.get_monitor_socket(failures | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_HANDSHAKE_FAILED_AUTH)

    def reason() -> str:
        if not events.poll(None if patience is None else int(1000 * patience)):
            return "cannot be reached. Is a firewall in the way? See network.iq_port"
        event = recv_monitor_message(events)["event"]
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            return "does not list this key"
        if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
            return "refused the handshake. Check that both ends use keys, and that supervisor.key is its own"
        recv_monitor_message(events)
        return "has gone or is suspended, or the link to it is cut"

    threading.Thread(target=lambda: lost(reason()), daemon=True).start()
