"""Whole runs inside the test's own process: real nodes and media, joined by calls in place of sockets."""

import pkgutil
from collections import deque
from pathlib import Path

import numpy as np

from analysis.metrics.counts import with_outcomes
from analysis.scoring.scored import Scored
from analysis.storage.manifest import Segment
from analysis.storage.run_reader import Run
from analysis.storage.run_writer import RunWriter, new_manifest
from configs.keying import Secrets
from configs.loader import load
from nodes.specs import decode_spec
from nodes.transport.messages import TxBatch, TxRequest
from testbed.calibration.units import resolve
from testbed.session.user_files import UserFiles
from testbed.supervision.media_plan import plan_medium
from testbed.supervision.node_plan import plan_nodes


def settings_of(*overrides, config="truncated"):
    return resolve(load(config, overrides))


def seeded(settings):
    return Secrets.of_seed(settings.run.seed)


def plan_of(*overrides):
    settings = settings_of(*overrides)
    return plan_nodes(settings, seeded(settings), {}, None) | plan_medium(settings, seeded(settings))


def build(spec, *arguments):
    """The program that a spec names, from the spec as it comes off the wire."""
    return pkgutil.resolve_name(spec.target)(decode_spec(type(spec).__name__, spec.encoded()), *arguments)


class DirectPort:
    """A NodePort that calls its node at once, and keeps all that the node reported, and if asked all that it heard."""

    def __init__(self, node, prefix="", keeps_heard=False):
        self._prefix, self._keeps_heard = prefix, keeps_heard
        self._node, self._bursts, self.columns, self.heard = node, deque(), [], []

    def send(self, message):
        if isinstance(message, TxRequest):
            self._bursts.append(self._node.transmit(message))
            return
        columns, reply = self._node.listen(message)
        self.heard += [message] * self._keeps_heard
        if columns:
            own = {self._prefix + name: column for name, column in columns.items() if name != "valid"}
            self.columns.append(own | {"valid": columns.get("valid", message.valid)})
        if isinstance(reply, TxBatch):
            self._bursts.append(reply)

    def has_burst(self, seconds):
        return bool(self._bursts)

    def next_burst(self):
        return self._bursts.popleft()


def joined(batches):
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def carry_out(plan, slots):
    """The slot table that a plan gives, where one process carries all the samples."""
    medium, reported = plan["air"], []
    ports = {name: DirectPort(build(plan[name]), plan[name].prefix) for name in medium.serves}
    build(medium, ports, range(slots)).run(reported.append)
    return joined_table(reported, ports, slots)


def table_of(settings):
    """The slot table of a run on the loopback."""
    nodes = plan_nodes(settings, seeded(settings), UserFiles.of(settings).code, None)
    table = carry_out(nodes | plan_medium(settings, seeded(settings)), settings.run.slots)
    return with_outcomes(table, settings.model.rate)


def joined_table(reported, ports, slots):
    """The medium's columns beside the nodes'."""
    parts = [joined(batches) for batches in (reported, *(port.columns for port in ports.values()))]
    table = {name: column for part in parts for name, column in part.items()}
    table["valid"] = np.logical_and.reduce([part["valid"] for part in parts if "valid" in part])
    return table | {"slot": np.arange(slots), "segment": np.zeros(slots, np.int32)}


def store(folder, settings, parts=1):
    """Make a run in this process, and store it with each of its `parts` as a segment."""
    table, manifest = table_of(settings), new_manifest(settings)
    folder.mkdir(parents=True, exist_ok=True)
    for rows in np.array_split(table["slot"], parts):
        writer = RunWriter(folder, manifest, int(rows[0]))
        writer.add({name: column[rows] for name, column in table.items() if name != "segment"})
        writer.close("complete", None)
    return folder


def summary_of(*overrides, table=None, config="truncated"):
    """The summary of a run in this process, or of a `table` that stands for one."""
    asked, settings = load(config, overrides), settings_of(*overrides, config=config)
    manifest = new_manifest(settings)
    manifest.status, manifest.optimal_q = "complete", asked.model.q == "optimal"
    manifest.segments = [Segment(first_slot=0, started="", versions={}, stamp="test", slots=settings.run.slots)]
    return Scored(Run(Path(), manifest, table or table_of(settings))).summary


def simulate(*overrides):
    return table_of(settings_of(*overrides))
