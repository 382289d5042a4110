"""Batches that depend on the run alone, so that a replay gives the very same scores, rounding included."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from configs.geometry import RawFormat
from nodes.phy.slot_queue import SlotQueue
from nodes.transport.messages import RxBatch, WireError

BATCH_SAMPLES = 1 << 18


def cut_at(heard: RxBatch, breaks: Sequence[int]) -> Iterator[RxBatch]:
    """Slots with no raw frames, in parts that end before each of the `breaks`, which are slots' numbers."""
    cuts = [end - heard.first for end in breaks if 0 < end - heard.first < heard.count]
    for start, stop in pairwise((0, *cuts, heard.count)):
        part = {"valid": heard.valid[start:stop], "samples": heard.samples[start:stop]}
        yield heard.model_copy(update={"first": heard.first + start, "count": stop - start} | part)


class EvenBatches:
    """For slots with raw frames. A batch also ends before each of the `breaks`. The last is the run's end."""

    def __init__(self, form: RawFormat, breaks: Sequence[int]) -> None:
        self._form, self._breaks, self._waiting = form, breaks, SlotQueue()

    def add(self, heard: RxBatch) -> Iterator[RxBatch]:
        """Those that these next slots complete."""
        if heard.raw is None or heard.marks is None or heard.raw.shape[1] != self._form.samples:
            raise WireError(f"Slots came without the raw frames of {self._form.samples} samples that he is to have.")
        first, most = heard.first - len(self._waiting), max(BATCH_SAMPLES // self._form.samples, 1)
        self._waiting.put({"valid": heard.valid, "samples": heard.samples, "raw": heard.raw, "marks": heard.marks})
        while len(self._waiting) >= (count := min([most, *(end - first for end in self._breaks if end > first)])):
            yield heard.model_copy(update={"first": first, "count": count} | self._waiting.take(count))
            first += count
