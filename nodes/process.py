"""The life of one process: greet the supervisor, set up, serve, and end when told or orphaned."""

import gc
import importlib
import os
import signal
import traceback
from contextlib import suppress
from importlib.metadata import version

from configs.errors import BadInput, Failure
from nodes.media.base import Medium
from nodes.node import Node
from nodes.runtime.control_client import ControlClient, RemoteEndpoint
from nodes.runtime.row_sender import RowSender, log
from nodes.runtime.shutdown import on_shutdown
from nodes.transport.connection import Connection, narrow
from nodes.transport.iq_tap import IqTap
from nodes.transport.messages import Fault, Hello, Ready, RxBatch, Setup, Start, TxBatch, TxRequest

# By name, so that a process imports its own program alone.
PROGRAMS = {
    "alice": "nodes.alice:Alice",
    "bob": "nodes.bob:Bob",
    "willie": "nodes.willie:Willie",
    "sounder": "nodes.sounder:Sounder",
    "loopback": "nodes.media.loopback:Loopback",
    "impaired-air": "nodes.media.impaired_loopback:ImpairedLoopback",
    "head": "nodes.media.radio:RadioMedium",
    "player": "nodes.media.replay:ReplayMedium",
}
CONNECT_SECONDS = 8


class Process:
    def __init__(self, name: str, sockets: str, remote: RemoteEndpoint | None) -> None:
        self._name, self._sockets, self._remote = name, sockets, remote
        self._control = ControlClient()
        if remote:
            remote.connect(self._control.link, remote.port, lambda why: log(f"The supervisor {why}."))
        else:
            self._control.link.connect(f"ipc://{sockets}/control")

    def run(self) -> None:
        """Returns only by a signal."""
        ours = version("cipc")
        log(f"{self._name} started: cipc {ours}, process {os.getpid()} on {os.uname().nodename}.")
        self._control.send(Hello(role=self._name, version=ours, sockets=self._sockets))
        self._control.start_beating()
        on_shutdown(lambda: log("Stopped."))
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
        rows = RowSender(self._control, range(*setup.extras["slots"]))
        if isinstance(program, Medium):
            self._carry(program, rows)
        else:
            self._serve(program, setup, rows)

    def _fail(self, text: str) -> None:
        log(text)
        self._control.send(Fault(text=text))

    def _carry(self, medium: Medium, rows: RowSender) -> None:
        on_shutdown(medium.close)
        try:
            self._control.send(Ready(endpoints=medium.endpoints))
            self._control.expect(Start)
            medium.run(rows.add)
        except Failure as error:
            self._fail(str(error))  # At once: closing a radio that has gone silent takes seconds.
        finally:
            with suppress(OSError, Failure):  # It is tried again at the end, where a failure shows in the exit status.
                medium.close()

    def _serve(self, node: Node, setup: Setup, rows: RowSender) -> None:
        tap = IqTap(setup.extras["tap_port"]) if "tap_port" in setup.extras else None
        self._control.send(Ready(tap=tap.address if tap else ""))
        link, endpoint = Connection(), self._control.expect(Start).endpoint
        if self._remote and endpoint.startswith("tcp:"):
            port = endpoint.rpartition(":")[2]
            self._remote.connect(
                link, port, lambda why: self._fail(f"The air, at port {port}, {why}."), CONNECT_SECONDS
            )
        else:
            link.connect(endpoint)
        while True:
            message = link.receive()
            if isinstance(message, TxRequest):
                link.send(node.transmit(message))
                continue
            heard = narrow(message, RxBatch)
            columns, reply = node.listen(heard)
            if reply is not None:
                (link if isinstance(reply, TxBatch) else self._control).send(reply)
            if setup.extras.get("record"):
                self._control.send(heard)  # Before the rows, so that every stored slot has its samples.
            if tap and (spectrum := tap.publish(heard)):
                self._control.send(spectrum)
            rows.add(columns | {"valid": heard.valid})
