"""Which processes a run needs, and what each is told. This is the one place that hands out secrets."""

from dataclasses import dataclass, field
from typing import Any

from configs.schema import Public, Settings
from configs.seeds import stream_seeds
from nodes.wire import Setup

NODES = ("alice", "bob", "willie")


@dataclass
class Part:
    """One process. A medium `serves` nodes; `extras` are its further orders."""

    program: str
    settings: dict[str, Any]
    seeds: dict[str, str]
    serves: tuple[str, ...] = ()
    extras: dict[str, Any] = field(default_factory=dict)

    def setup(self, slots: range, listen: dict[str, str]) -> Setup:
        orders = {"slots": [slots.start, slots.stop], "listen": listen} if self.serves else {}
        return Setup(settings=self.settings, seeds=self.seeds, extras={"program": self.program} | orders | self.extras)


def plan(settings: Settings) -> dict[str, Part]:
    """The processes, by name."""
    seeds, public = stream_seeds(settings.run.seed), set(Public.model_fields)

    def part(program: str, sections: set[str], *streams: str, serves: tuple[str, ...] = ()) -> Part:
        told = settings.model_dump(include=public | sections, exclude={"run": {"seed"}})
        return Part(program, told, {name: seeds[name] for name in streams}, serves)

    return {
        "alice": part("alice", {"alice"}, "alice", "key"),
        "bob": part("bob", {"alice"}, "bob", "key"),
        "willie": part("willie", set()),
        "air": part("loopback", {"air", "run"}, "air", "fading", serves=NODES),
    }
