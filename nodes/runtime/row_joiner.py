"""Joins each process's columns into whole rows of the slot table."""

from collections.abc import Iterable, Mapping

import numpy as np

from configs.arrays import Columns
from nodes.phy.slot_queue import SlotQueue
from nodes.transport.messages import Rows, WireError


class RowJoiner:
    """The columns of a source that has one of the `prefixes` get that before their names."""

    def __init__(self, sources: Iterable[str], first: int, prefixes: Mapping[str, str] | None = None) -> None:
        self._prefixes = prefixes or {}
        self._waiting = {source: SlotQueue() for source in sources}
        self.next_slot = first

    def add(self, source: str, rows: Rows) -> Columns | None:
        """The rows that this message completes, if any. A slot is valid if every process says so."""
        due = self.next_slot + len(self._waiting[source])
        if rows.first != due:
            raise WireError(f"{source} reported slot {rows.first} where slot {due} was due.")
        prefix, valid = self._prefixes.get(source, ""), rows.columns.get("valid", np.ones(rows.count, bool))
        own = {prefix + name: column for name, column in rows.columns.items() if name != "valid"}
        self._waiting[source].put(own | {"valid": valid})
        if not (count := min(map(len, self._waiting.values()))):
            return None
        parts = [backlog.take(count) for backlog in self._waiting.values()]
        joined = {name: column for part in parts for name, column in part.items()}
        joined["valid"] = np.logical_and.reduce([part["valid"] for part in parts])
        joined["slot"] = np.arange(self.next_slot, self.next_slot + count)
        self.next_slot += count
        return joined

    def slowest(self) -> str:
        """The process that the next row is waiting for."""
        return min(self._waiting, key=lambda source: len(self._waiting[source]))
