"""`cipc node`: starts one role's processes on this host, and stops them, as the supervisor orders."""

import json
import logging
import shutil
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import zmq

from configs.errors import Failure
from configs.radios.config import RadioConfig
from nodes.radios import driver_for
from nodes.runtime.control_client import ControlClient, RemoteEndpoint
from nodes.transport.connection import narrow
from nodes.transport.messages import Answer, Fault, Join, Log, Message, Order
from testbed.supervision import radio_safety
from testbed.supervision.processes import ProcessGroup, socket_folder

log = logging.getLogger(__name__)

LOG_BYTES = 100_000


class Agent:
    def __init__(self, remote: RemoteEndpoint, logs: Path) -> None:
        self._remote, self._logs, self._control = remote, logs, ControlClient()
        self._children, self._sockets = ProcessGroup(logs), ""
        self._radio: RadioConfig | None = None
        self._shipped: dict[Path, int] = {}
        self._lost = ""

    def serve(self) -> None:
        """Carry out the supervisor's orders, until it says to leave."""
        remote, socket = self._remote, self._control.link.socket
        # ZeroMQ's own heartbeat, which a busy supervisor still answers.
        socket.heartbeat_ivl, socket.heartbeat_timeout, socket.sndtimeo = 1000, 5000, 1000
        remote.connect(self._control.link, remote.port, lambda why: setattr(self, "_lost", why))
        self._send(Join(role=remote.role, version=version("cipc")))
        log.info(f"{remote.role} is waiting for the supervisor at {remote.address}.")
        try:
            while self._step():
                pass
        except KeyboardInterrupt:
            self._send(Fault(text="It was stopped at its host."))
            raise
        finally:
            self._halt()

    def _step(self) -> bool:
        lost, message = self._lost, self._control.receive()  # In this order, so no last message is missed.
        if message is None and lost:
            raise self._children.keepalive.blame(
                Failure(f"The supervisor at {self._remote.address} {lost}."), "This node"
            )
        if isinstance(message, Fault):
            raise Failure(f"The supervisor refused this node. {message.text}")
        try:
            self._children.check(cite_log=False)
        except Failure as failure:
            self._send(Fault(text=str(self._children.keepalive.blame(failure, "It"))))
            self._halt()
        self._ship_logs()
        return message is None or self._obey(narrow(message, Order))

    def _obey(self, order: Order) -> bool:
        role = self._remote.role
        if order.verb == "wait":
            self._control.start_beating()
            log.info("Joined.")
        elif order.verb == "survey" and order.radio:
            found = driver_for(order.radio).examine()
            findings, left_on = ({text: ok for ok, text in each} for each in (found.findings, found.left_on))
            self._send(
                Answer(findings=findings, serial=found.serials.get(role), virtual=found.virtual, left_on=left_on)
            )
        elif order.verb == "silence" and order.radio:
            finding = radio_safety.turn_off(order.radio)
            self._send(Answer(findings={finding.text: finding.ok}))
        elif order.verb == "launch":
            self._sockets, self._radio = socket_folder(), order.radio
            for name in (role, f"{role}-radio") if self._radio else (role,):
                arguments = name, self._sockets, json.dumps(asdict(self._remote))
                self._children.start(name, "nodes", *arguments, scratch=self._sockets)
        elif order.verb == "halt":
            self._halt()
            self._ship_logs()
            self._send(Answer())
        elif order.text:
            raise Failure(f"The supervisor ended early. {order.text}")
        return order.verb != "leave"

    def _halt(self) -> None:
        self._children.stop()
        if self._radio and f"{self._remote.role}-radio" in self._children.exited_uncleanly():
            radio_safety.silence(self._radio)
        shutil.rmtree(self._sockets, ignore_errors=True)
        self._children = ProcessGroup(self._logs)

    def _ship_logs(self) -> None:
        for path in self._logs.glob("*.log"):
            with path.open("rb") as file:
                file.seek(self._shipped.get(path, 0))
                if text := file.read(LOG_BYTES):
                    self._shipped[path] = file.tell()
                    self._send(Log(name=path.stem, text=text.decode(errors="replace")))

    def _send(self, message: Message) -> None:
        with suppress(zmq.Again):  # The link is cut, which the socket's monitor will report.
            self._control.send(message)
