"""Starting the bench: in this process for `cipc virtual-bench`, or in a child for a run."""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from analysis.storage.files import write_text
from configs.errors import BadInput, Failure
from configs.parsing.toml_writer import commented
from configs.schema import BenchSettings, Settings
from testbed.supervision.processes import ProcessGroup

# Python's own 5 ms would hold up each answer for longer than USB does.
SWITCH_SECONDS = 5e-4
TITLE = "cipc settings for a running virtual bench. They hold until it stops."


def serve_forever(bench: BenchSettings, delay: float, announce: Callable[[dict[str, str]], object]) -> None:
    """Serve for ever. `announce` gets each role's URI once all three listen."""
    from testbed.bench.iiod_server import IiodServer
    from testbed.bench.scheduler import BenchScheduler

    sys.setswitchinterval(SWITCH_SECONDS)
    scheduler = BenchScheduler(bench, delay)
    servers = {role: IiodServer(scheduler, radio) for role, radio in scheduler.plutos.items()}
    for server in servers.values():
        threading.Thread(target=server.serve_forever, daemon=True).start()
    announce({role: server.uri for role, server in servers.items()})
    scheduler.run()


def wired_to(settings: Settings, uris: dict[str, str]) -> Settings:
    """The settings of a run on the bench that listens at these URIs."""
    changes: dict[str, Any] = {"radio.kind": "pluto", "bench.start": False, "radio.realtime": settings.bench.paced}
    return settings.replace(changes | {f"radio.{role}.uri": uri for role, uri in uris.items()})


def serve(settings: Settings, config: Path | None) -> None:
    """Serve a bench until stopped, and write to `config` the settings of a run on it."""
    if config and config.exists() and not (config.is_file() and config.read_bytes().startswith(f"# {TITLE}".encode())):
        raise BadInput(f"{config} exists, and an earlier bench did not write it. Choose another name.")
    if config:
        config.unlink(missing_ok=True)  # Its coming back is the sign that this bench listens.

    def announce(uris: dict[str, str]) -> None:
        if config:
            write_text(config, commented(wired_to(settings, uris), TITLE))
        print(
            *(f"{role:8}{uri}" for role, uri in uris.items()),
            "Three virtual Plutos. Ctrl-C stops them.",
            sep="\n",
            flush=True,
        )

    serve_forever(settings.bench, settings.air.delay, announce)


@contextmanager
def own_bench(settings: Settings, logs: Path) -> Iterator[Settings]:
    """Gives the settings with the URIs of a bench that lasts as long as the `with`."""
    children, (reader, writer) = ProcessGroup(logs), os.pipe()
    try:
        with os.fdopen(reader) as announcement:
            with os.fdopen(writer, "w"):
                told = settings.bench.model_dump_json(), repr(settings.air.delay), str(writer)
                children.start("bench", "testbed.bench", "bench", *told, share=(writer,))
            if not (line := announcement.readline()):
                raise Failure(f"The virtual bench did not start. Its log is {logs / 'bench.log'}.")
        yield wired_to(settings, json.loads(line))
    finally:
        children.stop()
