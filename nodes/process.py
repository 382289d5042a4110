"""The life of one process: greet the supervisor, set up, serve, and end when told or orphaned."""

import gc
import logging
import os
import pkgutil
import signal
import time
from contextlib import suppress
from importlib.metadata import version

from pydantic import BaseModel

from configs.arrays import Samples
from configs.errors import BadInput, Failure, describe_os_error
from nodes.media.base import Medium
from nodes.programs.node import FullDuplexNode, Node
from nodes.runtime.control_client import ControlClient, RemoteEndpoint
from nodes.runtime.row_sender import RowSender
from nodes.runtime.shutdown import end_if_parent_stalls, on_shutdown
from nodes.specs import decode_spec
from nodes.specs.programs import AliceSpec, BobSpec, WillieSpec
from nodes.transport.connection import Connection, narrow
from nodes.transport.iq_tap import IqTap
from nodes.transport.messages import (
    KINDS,
    Fault,
    Hello,
    MediumSetup,
    NodeSetup,
    RawSamples,
    Ready,
    RxBatch,
    Setup,
    Start,
    TxBatch,
    TxRequest,
)
from nodes.transport.node_port import SocketPort

log = logging.getLogger(__name__)

VERSION = version("cipc")
CONNECT_SECONDS = 8
# Blocks that may wait while the supervisor writes, so that its disk does not hold up a radio.
RAW_QUEUE = 400


def preload() -> None:
    """For the fork server: build the validators of the messages and specs that every run has."""
    models: list[type[BaseModel]] = [*KINDS.values(), AliceSpec, BobSpec, WillieSpec]
    for model in models:
        model.model_rebuild()


class Process:
    def __init__(self, name: str, sockets: str, remote: RemoteEndpoint | None) -> None:
        self._name, self._sockets, self._remote = name, sockets, remote
        self._control = ControlClient()
        if remote:
            remote.connect(self._control.link, remote.port, lambda why: log.warning("The supervisor %s.", why))
        else:
            self._control.link.connect(f"ipc://{sockets}/control")

    def run(self) -> None:
        """Returns only by a signal."""
        log.info("%s started: cipc %s, process %d on %s.", self._name, VERSION, os.getpid(), os.uname().nodename)
        self._control.send(Hello(role=self._name, version=VERSION, sockets=self._sockets))
        self._control.start_beating()
        on_shutdown(lambda: log.info("Stopped."))
        try:
            self._work(self._control.expect(Setup))
        except (Failure, BadInput) as error:
            self._fail(str(error))
        except OSError as error:
            log.exception("The process has crashed.")
            self._fail(describe_os_error(error))
        except Exception as error:
            log.exception("The process has crashed.")
            self._fail(f"{type(error).__name__}: {error}")
        # Leaving now would drop the messages that are still on their way out.
        while True:
            signal.pause()

    def _work(self, setup: Setup) -> None:
        spec = decode_spec(setup.spec_kind, setup.spec)
        program, rows = pkgutil.resolve_name(spec.target), RowSender(self._control, setup.slots)
        if spec.device:
            end_if_parent_stalls()
        if isinstance(setup, MediumSetup):
            # The ports are never closed, because a socket that closes drops its queued messages.
            self._ports = {name: SocketPort(name, address, setup.keys) for name, address in setup.listen.items()}
            medium = program(spec, self._ports, setup.slots)
            if setup.record_raw:
                self._control.link.socket.sndhwm = RAW_QUEUE
                medium.record_raw = self._send_raw
            self._carry(medium, rows)
        else:
            self._serve(program(spec), narrow(setup, NodeSetup), rows)

    def _await_start(self, ready: Ready) -> Start:
        gc.freeze()  # All that was loaded stays for good, so the collector need never look at it.
        self._control.send(ready)
        return self._control.expect(Start)

    def _send_raw(self, name: str, samples: Samples, rate_hz: float, centre_hz: float) -> None:
        facts = {"sample_rate_hz": float(rate_hz), "centre_hz": float(centre_hz), "time": time.time()}
        self._control.send(RawSamples(name=name, samples=samples.astype("<c8"), **facts))

    def _fail(self, text: str) -> None:
        log.error(text)
        self._control.send(Fault(text=text))

    def _carry(self, medium: Medium, rows: RowSender) -> None:
        on_shutdown(medium.close)
        try:
            self._await_start(Ready(endpoints={name: port.endpoint for name, port in self._ports.items()}))
            medium.run(rows.add)
        except Failure as error:
            self._fail(str(error))  # At once: closing a radio that has gone silent takes seconds.
        finally:
            with suppress(OSError, Failure):  # It is tried again at the end, where a failure shows in the exit status.
                medium.close()

    def _serve(self, node: Node, setup: NodeSetup, rows: RowSender) -> None:
        tap = None if setup.tap_port is None else IqTap(setup.tap_port)
        link, endpoint = Connection(), self._await_start(Ready(tap=tap.address if tap else "")).endpoint
        if self._remote and endpoint.startswith("tcp:"):
            port = endpoint.rpartition(":")[2]
            self._remote.connect(
                link, port, lambda why: self._fail(f"The air, at port {port}, {why}."), CONNECT_SECONDS
            )
        else:
            link.connect(endpoint)
        transmit = node.transmit if isinstance(node, FullDuplexNode) else None
        while True:
            message = link.receive()
            if isinstance(message, TxRequest) and transmit:
                link.send(transmit(message))
                continue
            heard = narrow(message, RxBatch)
            columns, reply = node.listen(heard)
            if reply is not None:
                (link if isinstance(reply, TxBatch) else self._control).send(reply)
            if setup.record:  # Before the rows, so that every stored slot has its samples.
                self._control.send(heard if setup.record_frames else heard.model_copy(update={"raw": None}))
            if tap and (spectrum := tap.publish(heard)):
                self._control.send(spectrum)
            if columns:
                rows.add({"valid": heard.valid} | columns)
