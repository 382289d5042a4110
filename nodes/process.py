"""The life of one process: greet the supervisor, set up, serve, and end when told or orphaned."""

import gc
import importlib
import os
import signal
import traceback
from contextlib import suppress
from importlib.metadata import version

from configs.errors import BadInput, Failure
from nodes.control import Control, Remote
from nodes.lifeline import at_end
from nodes.link import Link, narrow
from nodes.lookout import Lookout
from nodes.medium import Medium
from nodes.node import Node
from nodes.reporter import Reporter, log
from nodes.wire import Ask, Burst, Fault, Heard, Hello, Ready, Setup, Start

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
CONNECT_SECONDS = 8


class Process:
    def __init__(self, name: str, sockets: str, remote: Remote | None) -> None:
        self._name, self._sockets, self._remote = name, sockets, remote
        self._control = Control()
        if remote:
            remote.connect(self._control.link, remote.port, lambda why: log(f"The supervisor {why}."))
        else:
            self._control.link.connect(f"ipc://{sockets}/control")

    def live(self) -> None:
        """Returns only by a signal."""
        ours = version("cipc")
        log(f"{self._name} started: cipc {ours}, process {os.getpid()} on {os.uname().nodename}.")
        self._control.send(Hello(role=self._name, version=ours, sockets=self._sockets))
        self._control.start_beating()
        at_end(lambda: log("Stopped."))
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

    def _work(self, setup: Setup) -> None:
        module, _, name = PROGRAMS[setup.extras["program"]].partition(":")
        # Kept for good: its sockets would close with it, and drop what they still hold.
        program = self._program = getattr(importlib.import_module(module), name)(setup)
        gc.freeze()
        gc.enable()
        reporter = Reporter(self._control, range(*setup.extras["slots"]))
        if isinstance(program, Medium):
            self._carry(program, reporter)
        else:
            self._serve(program, setup, reporter)

    def _fail(self, text: str) -> None:
        log(text)
        self._control.send(Fault(text=text))

    def _carry(self, medium: Medium, reporter: Reporter) -> None:
        at_end(medium.close)
        try:
            self._control.send(Ready(endpoints=medium.endpoints))
            self._control.expect(Start)
            medium.run(reporter.add)
        except Failure as error:
            self._fail(str(error))  # At once: closing a radio that has gone silent takes seconds.
        finally:
            with suppress(OSError, Failure):  # It is tried again at the end, where a failure shows in the exit status.
                medium.close()

    def _serve(self, node: Node, setup: Setup, reporter: Reporter) -> None:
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
            reporter.add(columns | {"valid": heard.valid})
