"""The life of one process: greet the supervisor, set up, serve, and end when told or orphaned."""

import importlib
import signal
import sys
import traceback
from importlib.metadata import version
from typing import Any

from configs.errors import BadInput, Failure
from nodes.control import Control
from nodes.link import Link, narrow
from nodes.medium import Medium
from nodes.node import Node
from nodes.wire import Ask, Burst, Fault, Heard, Hello, Ready, Rows, Setup, Start

# By name, so that a process imports its own program alone.
PROGRAMS = {
    "alice": "nodes.alice:Alice",
    "bob": "nodes.bob:Bob",
    "willie": "nodes.willie:Willie",
    "sounder": "nodes.sounder:Sounder",
    "loopback": "nodes.loopback:Loopback",
    "impaired-air": "nodes.ether.impaired_air:ImpairedAir",
    "head": "nodes.radio.head:Head",
}


def live(role: str, control: Control) -> None:
    """Returns only by a signal."""
    control.send(Hello(role=role, version=version("cipc")))
    control.start_beating()
    try:
        setup = control.expect(Setup)
        module, _, name = PROGRAMS[setup.extras["program"]].partition(":")
        program: Any = getattr(importlib.import_module(module), name)(setup)
        if isinstance(program, Medium):
            _carry(program, control)
        else:
            _serve(program, control)
    except (Failure, BadInput) as error:
        print(error, file=sys.stderr, flush=True)
        control.send(Fault(text=str(error)))
    except Exception as error:
        traceback.print_exc()
        control.send(Fault(text=f"{type(error).__name__}: {error}"))
    # Leaving now would drop the messages that are still on their way out.
    while True:
        signal.pause()


def _carry(medium: Medium, control: Control) -> None:
    try:
        control.send(Ready(endpoints=medium.endpoints))
        control.expect(Start)
        medium.run(control.send)
    except Failure as error:
        control.send(Fault(text=str(error)))  # At once: closing a radio that has gone silent takes seconds.
        raise
    finally:
        medium.close()


def _serve(node: Node, control: Control) -> None:
    control.send(Ready())
    link = Link()
    link.connect(control.expect(Start).endpoint)
    while True:
        message = link.receive()
        if isinstance(message, Ask):
            link.send(node.transmit(message))
            continue
        heard = narrow(message, Heard)
        columns, reply = node.listen(heard)
        if reply is not None:
            (link if isinstance(reply, Burst) else control).send(reply)
        control.send(Rows(first=heard.first, count=heard.count, columns=columns | {"valid": heard.valid}))
