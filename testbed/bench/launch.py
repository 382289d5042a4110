"""Starting the bench: in this process for `cipc virtual-bench`, or in a child for a run."""

import json
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from analysis.storage.files import write_text
from configs.arrays import Columns, Reals
from configs.building import scenario_of
from configs.building.derived import on_a_bench
from configs.errors import BadInput, Failure
from configs.keying import Secrets
from configs.parsing.toml_writer import commented
from configs.schema import ROLES, Settings, uri_key
from nodes.specs.base import Spec
from nodes.specs.media import AirSpec
from testbed.bench.truth import ask_true_gains
from testbed.supervision.media_plan import air_spec
from testbed.supervision.priorities import is_batch
from testbed.supervision.processes import ProcessGroup

if TYPE_CHECKING:
    from testbed.bench.scheduler import BenchScheduler

# Python's own 5 ms would hold up each answer for longer than USB does.
SWITCH_SECONDS = 5e-4
ANSWER_SECONDS = 120
TITLE = "cipc settings for a running virtual bench. They hold until it stops."


class BenchSpec(Spec):
    """All that a bench is told."""

    air: AirSpec
    leader: str
    is_paced: bool
    first_slot: int

    @classmethod
    def of(cls, settings: Settings, secrets: Secrets, first_slot: int = 0) -> "BenchSpec":
        scenario = scenario_of(served := on_a_bench(settings))
        assert scenario.bench
        air = air_spec(served, scenario.bench, secrets)
        return cls(air=air, leader=scenario.leader, is_paced=settings.bench.paced, first_slot=first_slot)


class OwnBench(NamedTuple):
    """`settings` lead to it. `true_gains` is as `BenchScheduler.true_gains`, for the `links`."""

    settings: Settings
    links: dict[str, tuple[str, str]]
    true_gains: Callable[[Reals], Columns]


def serve_forever(spec: BenchSpec, announce: Callable[[dict[str, str], "BenchScheduler"], object]) -> None:
    """Serve for ever. `announce` gets each role's URI once all listen."""
    from nodes.rf.air import Air
    from testbed.bench.iiod_server import IiodServer
    from testbed.bench.scheduler import BenchScheduler

    sys.setswitchinterval(SWITCH_SECONDS)
    scheduler = BenchScheduler(Air(spec.air, spec.first_slot), spec.leader, spec.is_paced)
    servers = {role: IiodServer(scheduler, radio) for role, radio in scheduler.plutos.items()}
    for server in servers.values():
        threading.Thread(target=server.serve_forever, daemon=True).start()
    announce({role: server.uri for role, server in servers.items()}, scheduler)
    scheduler.run()


def wired_to(settings: Settings, uris: dict[str, str]) -> Settings:
    """The settings of a run on the bench that listens at these URIs."""
    changes: dict[str, Any] = {"radio.kind": "pluto", "bench.start": False, "radio.realtime": settings.bench.paced}
    plutos = [name for name, radio in scenario_of(on_a_bench(settings)).radios.items() if not radio.stream]
    changes |= {uri_key(name): uris[name] for name in plutos if name in ROLES}
    return settings.replace(changes | {"radio.willie.more_uris": [uris[name] for name in plutos if name not in ROLES]})


def serve(settings: Settings, config: Path | None) -> None:
    """Serve a bench until stopped, and write to `config` the settings of a run on it."""
    if config and config.exists() and not (config.is_file() and config.read_bytes().startswith(f"# {TITLE}".encode())):
        raise BadInput(f"{config} exists, and an earlier bench did not write it. Choose another name.")
    if config:
        config.unlink(missing_ok=True)  # Scripts wait for the file, as the sign that this bench listens.

    def announce(uris: dict[str, str], _: object) -> None:
        if config:
            write_text(config, commented(wired_to(settings, uris), TITLE))
        print(
            *(f"{role:8}{uri}" for role, uri in uris.items()),
            f"{len(uris)} virtual Plutos. Ctrl-C stops them.",
            sep="\n",
            flush=True,
        )

    serve_forever(BenchSpec.of(settings, Secrets.of_seed(settings.run.seed)), announce)


@contextmanager
def own_bench(settings: Settings, secrets: Secrets, logs: Path, first_slot: int) -> Iterator[OwnBench]:
    """A bench that lasts as long as the `with`, for a run that goes on from `first_slot`."""
    children, (ours, theirs) = ProcessGroup(logs), socket.socketpair()
    spec = BenchSpec.of(settings, secrets, first_slot)
    ours.settimeout(ANSWER_SECONDS)
    line = ours.makefile("rw")
    try:
        with ours, theirs:
            told = json.dumps(spec.model_dump())
            children.start(
                "bench",
                "testbed.bench",
                "bench",
                told,
                preload=("testbed.bench.iiod_server",),
                share=(theirs.fileno(),),
                is_batch=is_batch(scenario_of(settings).devices, "bench"),
            )
        if not (uris := line.readline()):
            raise Failure(f"The virtual bench did not start. Its log is {logs / 'bench.log'}.")
        yield OwnBench(wired_to(settings, json.loads(uris)), spec.air.links, partial(ask_true_gains, line))
    finally:
        children.stop()
        with suppress(OSError):  # It may hold a request that the bench never took.
            line.close()
