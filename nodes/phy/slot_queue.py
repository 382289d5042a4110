"""A queue of slots that is filled and emptied in batches of any size."""

from collections import deque

import numpy as np

from configs.arrays import Columns


class SlotQueue:
    """Columns go in and come out in slot order. The first axis of every array is the slot."""

    def __init__(self) -> None:
        self._batches: deque[Columns] = deque()
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def put(self, columns: Columns) -> None:
        self._batches.append(columns)
        self._count += _length(columns)

    def take(self, count: int) -> Columns:
        """The oldest `count` slots. A batch that leaves as it came is not copied."""
        parts, wanted = [], count
        while wanted:
            batch = self._batches.popleft()
            if _length(batch) > wanted:
                self._batches.appendleft({name: column[wanted:] for name, column in batch.items()})
                batch = {name: column[:wanted] for name, column in batch.items()}
            parts.append(batch)
            wanted -= _length(batch)
        self._count -= count
        return parts[0] if len(parts) == 1 else {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}


def _length(columns: Columns) -> int:
    return len(next(iter(columns.values())))
