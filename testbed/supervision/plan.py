"""Which processes a run needs, and what each is told. This is the one place that hands out secrets."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from configs.geometry import is_streamed
from configs.schema import ROLES, PublicSettings, Settings
from configs.seeds import stream_seeds
from nodes.transport.messages import Setup

# What each node is told beyond the public settings, and the streams whose seeds it holds.
SECTIONS = {"alice": {"alice"}, "bob": {"alice"}, "willie": set()}
STREAMS = {"alice": ("alice", "key"), "bob": ("bob", "key"), "willie": ()}


@dataclass
class ProcessSpec:
    """One process. A medium `serves` nodes; `extras` are its further orders."""

    program: str
    settings: dict[str, Any]
    seeds: dict[str, str]
    serves: tuple[str, ...] = ()
    extras: dict[str, Any] = field(default_factory=dict)
    file: np.ndarray | None = None

    def setup(self, slots: range, listen: dict[str, str], keys: str | None) -> Setup:
        orders = {"listen": listen, "keys": keys} if self.serves else {}
        extras = {"program": self.program, "slots": [slots.start, slots.stop]} | orders | self.extras
        return Setup(settings=self.settings, seeds=self.seeds, extras=extras, file=self.file)


def nodes_of(settings: Settings) -> dict[str, ProcessSpec]:
    """Alice, Bob and Willie."""
    if settings.bob.receiver == "auto":
        settings = settings.replace({"bob.receiver": "adaptive" if is_streamed(settings) else "ideal"})
    return {role: _part(settings, role, SECTIONS[role], STREAMS[role]) for role in ROLES}


def plan(settings: Settings, scales: dict[str, dict[str, Any]] | None = None) -> dict[str, ProcessSpec]:
    """All the processes, by name. Plutos need each role's `scales`."""
    parts = nodes_of(settings)
    if settings.radio.kind == "loopback":
        program = "impaired-air" if is_streamed(settings) else "loopback"
        return parts | {"air": _part(settings, program, {"air", "run", "radio"}, ("air", "fading"), ROLES)}
    assert scales
    for role in ROLES:
        # The transmitters emulate the fading. Willie's radio has no need to know it.
        sections, streams = ({"radio"}, ()) if role == "willie" else ({"radio", "air"}, ("air", "fading"))
        parts[f"{role}-radio"] = _part(settings, "head", sections, streams, (role,))
        parts[f"{role}-radio"].extras["scales"] = scales[role]
    return parts


def _part(
    settings: Settings, program: str, sections: set[str], streams: tuple[str, ...], serves: tuple[str, ...] = ()
) -> ProcessSpec:
    told = settings.model_dump(include=set(PublicSettings.model_fields) | sections, exclude={"run": {"seed"}})
    seeds = stream_seeds(settings.run.seed)
    return ProcessSpec(program, told, {name: seeds[name] for name in streams}, serves)
