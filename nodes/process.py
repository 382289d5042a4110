"""The life of one process: greet the supervisor, set up, serve, and end when told or orphaned."""

import importlib
import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from importlib.metadata import version

from configs.errors import BadInput, Failure
from nodes.control import Control, Remote
from nodes.link import Link, narrow
from nodes.lookout import Lookout
from nodes.medium import Medium
from nodes.node import Node
from nodes.wire import Ask, Burst, Fault, Heard, Hello, Message, Ready, Rows, Setup, Start

# By name, so that a process imports its own program alone.
PROGRAMS = {
    "alice": "nodes.alice:Alice",
    "bob": "nodes.bob:Bob",
    "willie": "nodes.willie:Willie",
    "sounder": "nodes.sounder:Sounder",
    "loopback": "nodes.loopback:Loopback",
    "impaired-air": "nodes.ether.impaired_air:ImpairedAir",
    "head": "nodes.radio.head:Head",
    "player": "nodes.player:Player",
}
LOG_SECONDS = 60
CONNECT_SECONDS = 8


def log(text: str) -> None:
    with suppress(OSError):  # A full disk is the supervisor's to report.
        print(time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()), text, file=sys.stderr, flush=True)


class Process:
    def __init__(self, name: str, sockets: str, remote: Remote | None) -> None:
        self._name, self._sockets, self._remote = name, sockets, remote
        self._control, self._logged, self._reached = Control(), 0.0, 0
        if remote:
            remote.connect(self._control.link, remote.port, lambda why: log(f"The supervisor {why}."))
        else:
            self._control.link.connect(f"ipc://{sockets}/control")

    def live(self) -> None:
        """Returns only by a signal."""
        log(f"{self._name} started: cipc {version('cipc')}, process {os.getpid()} on {os.uname().nodename}.")
        self._control.send(Hello(role=self._name, version=version("cipc"), sockets=self._sockets))
        self._control.start_beating()
        try:
            try:
                self._work(self._control.expect(Setup))
            except (Failure, BadInput) as error:
                self._fail(str(error))
            except Exception as error:
                log(traceback.format_exc())
                self._fail(f"{type(error).__name__}: {error}")
            # Leaving now would drop the messages that are still on their way out.
            while True:
                signal.pause()
        finally:
            log(f"Stopped before slot {self._reached}.")

    def _work(self, setup: Setup) -> None:
        module, _, name = PROGRAMS[setup.extras["program"]].partition(":")
        # Kept for good: its sockets would close with it, and drop what they still hold.
        program = self._program = getattr(importlib.import_module(module), name)(setup)
        if isinstance(program, Medium):
            self._carry(program)
        else:
            self._serve(program, setup)

    def _fail(self, text: str) -> None:
        log(text)
        self._control.send(Fault(text=text))

    def _report(self, message: Message) -> None:
        self._control.send(message)
        if isinstance(message, Rows):
            self._reached = message.first + message.count
            if time.monotonic() - self._logged > LOG_SECONDS:
                self._logged = time.monotonic()
                log(f"At slot {message.first}.")

    def _carry(self, medium: Medium) -> None:
        try:
            self._control.send(Ready(endpoints=medium.endpoints))
            self._control.expect(Start)
            medium.run(self._report)
        except Failure as error:
            self._fail(str(error))  # At once: closing a radio that has gone silent takes seconds.
        finally:
            medium.close()

    def _serve(self, node: Node, setup: Setup) -> None:
        lookout = Lookout(setup.extras["tap_port"]) if "tap_port" in setup.extras else None
        self._control.send(Ready(tap=lookout.tap if lookout else ""))
        link, endpoint = Link(), self._control.expect(Start).endpoint
        if self._remote and endpoint.startswith("tcp:"):
            port = endpoint.rpartition(":")[2]
            self._remote.connect(
                link, port, lambda why: self._fail(f"The air, at port {port}, {why}."), CONNECT_SECONDS
            )
        else:
            link.connect(endpoint)
        while True:
            message = link.receive()
            if isinstance(message, Ask):
                link.send(node.transmit(message))
                continue
            heard = narrow(message, Heard)
            columns, reply = node.listen(heard)
            if reply is not None:
                (link if isinstance(reply, Burst) else self._control).send(reply)
            if setup.extras.get("record"):
                self._control.send(heard)  # Before the rows, so that every stored slot has its samples.
            if lookout and (spectrum := lookout.see(heard)):
                self._control.send(spectrum)
            self._report(Rows(first=heard.first, count=heard.count, columns=columns | {"valid": heard.valid}))
