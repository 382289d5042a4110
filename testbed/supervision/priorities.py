"""Which processes have the processor first. The radio with the shortest queue sets the pace of a run."""

from collections.abc import Mapping

from configs.radios.config import RadioConfig
from nodes.specs.media import StreamSpec
from testbed.supervision.node_plan import Plan


def may_lag(plan: Plan) -> set[str]:
    """Among simulated radios in one process, the nodes whose answers that process does not wait for at each step."""
    streams = (spec for spec in plan.values() if isinstance(spec, StreamSpec) and spec.air)
    return {name for spec in streams for name, front in spec.front_ends.items() if front.turn != "answers"}


def can_wait(devices: Mapping[str, RadioConfig], name: str) -> bool:
    """Whether this node's radio has a longer queue than another's."""
    return name in devices and any(devices[name].queue > radio.queue for radio in devices.values())


def is_batch(devices: Mapping[str, RadioConfig], name: str) -> bool:
    """Whether a node, or the bench, need not run as soon as it is woken. That saves context switches."""
    if any(radio.realtime for radio in devices.values()):
        return False
    return can_wait(devices, name) or len({radio.queue for radio in devices.values()}) <= 1
