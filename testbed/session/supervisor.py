"""Starts the processes of a run, gathers their rows, and stops them however the run ends."""

import shutil
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from configs.arrays import Columns
from configs.errors import Failure
from nodes.runtime.row_joiner import RowJoiner
from nodes.specs.programs import NodeSpec
from nodes.transport.connection import narrow
from nodes.transport.messages import (
    Fault,
    Heartbeat,
    Hello,
    MediumSetup,
    Message,
    NodeSetup,
    Order,
    Ready,
    Rows,
    Setup,
    Start,
)
from testbed.network.hub import Hub
from testbed.session.control_server import ControlServer
from testbed.supervision import priorities, radio_safety
from testbed.supervision.heartbeat import HeartbeatMonitor
from testbed.supervision.node_plan import Plan
from testbed.supervision.processes import ProcessGroup, socket_folder

POLL_SECONDS = 0.1
# A process can still send heartbeats while its work is stuck, as in a user's warden.
STALL_SECONDS = 300


@dataclass(frozen=True)
class Outputs:
    """What the nodes give besides rows: the `samples` of some roles, and taps from `tap_port` on (0 is any).

    With `frames`, those samples come with any raw frames. With `raw`, each medium gives all that its radios receive.
    """

    samples: tuple[str, ...] = ()
    frames: bool = False
    tap_port: int | None = None
    raw: bool = False


class Supervisor:
    """Use it in a `with`: `start()`, then iterate over `rows()`. Both raise KeyboardInterrupt once `interrupted`."""

    def __init__(self, plan: Plan, slots: range, logs: Path, interrupted: threading.Event, hub: Hub | None) -> None:
        self._plan, self._slots, self._interrupted, self._hub = plan, slots, interrupted, hub
        self._children, self._sockets = ProcessGroup(logs, interrupted), socket_folder()
        self._server = ControlServer(f"ipc://{self._sockets}/control", plan, hub)
        self._remote = hub.network.remote if hub else ()
        self._nodes = {name: spec for name, spec in plan.items() if isinstance(spec, NodeSpec)}
        self._devices = {spec.device.name: spec.device for spec in plan.values() if spec.device}
        if hub:
            hub.logs = logs

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._hub:
            self._hub.halt()
        self._children.stop()
        for name in self._children.exited_uncleanly():
            if radio := self._plan[name].device:
                radio_safety.silence(radio)
        self._server.close()
        shutil.rmtree(self._sockets, ignore_errors=True)

    def start(self, outputs: Outputs) -> dict[str, str]:
        """Start every process, and set it going. Gives the address of each node's tap, if they have one."""
        lagging = priorities.may_lag(self._plan)
        for name, spec in self._plan.items():
            node = name.removesuffix("-radio")
            if self._hub and name in self._remote:
                self._hub.tell(name, Order(verb="launch", radio=self._devices.get(name)))
            elif node not in self._remote:
                told = name, self._sockets
                is_batch = name in lagging if lagging else priorities.is_batch(self._devices, node)
                self._children.start(
                    name, "nodes", *told, preload=spec.modules, scratch=self._sockets, is_batch=is_batch
                )
                if name in lagging or priorities.can_wait(self._devices, node):
                    self._children.demote(name)
        ready: dict[str, Ready] = {}
        while len(ready) < len(self._plan):
            name, message = self._next()
            if isinstance(message, Hello):
                self._server.send(name, self._setup(name, message.sockets, outputs))
            elif not isinstance(message, Heartbeat):
                ready[name] = narrow(message, Ready)
        endpoints = {role: ready[name].endpoints[role] for name, spec in self._plan.items() for role in spec.serves}
        for name in self._plan:
            self._server.send(name, Start(endpoint=endpoints.get(name, "")))
        return {name: ready[name].tap for name in self._nodes if ready[name].tap}

    def rows(self, other: Callable[[str, Message], None] = lambda *_: None) -> Iterator[Columns | None]:
        """Whole rows as they come, and None whenever there is time for other work. `other` takes all else."""
        prefixes = {name: spec.prefix for name, spec in self._nodes.items()}
        joiner, progress = RowJoiner(self._plan, self._slots.start, prefixes), HeartbeatMonitor()
        progress.record("rows")
        while joiner.next_slot < self._slots.stop:
            name, message = self._next()
            if isinstance(message, Rows):
                progress.record("rows")
                yield joiner.add(name, message)
            elif progress.stopped(STALL_SECONDS):
                raise Failure(
                    f"No slot has come for {STALL_SECONDS} s. The process {joiner.slowest()} is furthest behind."
                )
            else:
                other(name, message)
                yield None

    def _setup(self, name: str, sockets: str, outputs: Outputs) -> Setup:
        spec = self._plan[name]
        told: dict[str, Any] = {
            "first_slot": self._slots.start,
            "stop_slot": self._slots.stop,
            "spec_kind": type(spec).__name__,
            "spec": spec.encoded(),
        }
        if spec.serves:
            listen = {role: self._address(role, sockets) for role in spec.serves}
            return MediumSetup(
                **told,
                listen=listen,
                record_raw=outputs.raw,
                keys=self._hub.network.keys if self._hub and not spec.device else None,
            )
        tap_port = outputs.tap_port + list(self._nodes).index(name) if outputs.tap_port else outputs.tap_port
        return NodeSetup(**told, record=name in outputs.samples, record_frames=outputs.frames, tap_port=tap_port)

    def _address(self, name: str, sockets: str) -> str:
        """A device's process is on its node's host. Any other medium is on ours."""
        if not (self._hub and name in self._remote and name not in self._devices):
            return f"ipc://{sockets}/{name}"
        first = self._hub.network.iq_port
        return f"tcp://{self._hub.host}:{first and first + list(self._nodes).index(name)}"

    def _next(self) -> tuple[str, Message]:
        if self._interrupted.is_set():
            raise KeyboardInterrupt
        try:
            return self._receive()
        except Failure as failure:
            if self._hub or self._devices:  # Only radios and other hosts time out while cipc is suspended.
                raise self._children.keepalive.blame(failure, "cipc") from None
            raise

    def _receive(self) -> tuple[str, Message]:
        name, message = self._server.receive(POLL_SECONDS) or ("", Heartbeat())
        self._children.check()
        if isinstance(message, Fault):
            self._server.rule_out_a_hang()  # A process that hangs makes the others fail, and is the true cause.
            raise Failure(f"The process {name} failed: {message.text}")
        self._server.check()
        return name, message
