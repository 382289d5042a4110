"""Bob's watch for an Alice who has slipped: her transmitter ran dry, and all her bursts since have come late.

Her radio may not flag that, and no beacon can show it. So when he has not heard her for a while, he looks in each slot
for her keyed symbols of the slots before.
"""

import math
from collections import deque

import numpy as np
from scipy import fft

from configs.arrays import Columns, Flags, Reals, Samples, Slots
from nodes.phy.slot_queue import SlotQueue
from nodes.specs.programs import SlipSpec

# A match is a squared correlation over its variance, so that chance gives 1 on average. She is heard from this one up.
HEARD = 12.0
# After so many slots without her he begins to search. It is costly, so he takes only the loudest of each few.
PATIENCE, ONE_IN = 8, 4
# Each search adds to each delay its match less DOUBT, up to MOST. So it takes three slots or more to reach SURE.
DOUBT, MOST, SURE = 2.0, 16.0, 40.0
# A deep fade smears her over so many symbols, early and late alike.
SMEAR = 4
# The slots that he holds back, because they may yet prove to have come after a slip.
HELD_SLOTS = 128


class SlipWatch:
    """`slipped_slot` is the latest slot whose burst he has found late, until he hears her on time again."""

    def __init__(self, spec: SlipSpec) -> None:
        self._spec = spec
        self._known: deque[Samples] = deque(maxlen=spec.most_frames + 1)
        self._evidence = np.zeros(spec.most_frames * spec.frame_symbols + 1)  # For each delay, in symbols.
        self._candidates: list[tuple[int, Samples, list[Samples]]] = []
        self._waiting, self._sound = SlotQueue(), list[bool]()
        self._unheard = 0
        self.slipped_slot: int | None = None

    def hear(self, slots: Slots, rests: Samples, known: Samples) -> None:
        """Take each slot's data without his leakage, and what he knows of her symbols. Shapes: (slots, n)."""
        for slot, rest, x, is_on_time in zip(slots.tolist(), rests, known, _on_time(rests, known), strict=True):
            self._known.append(x)
            self._sound.append(self.slipped_slot is None)
            if is_on_time:
                self._start_again()
                continue
            self._unheard += 1
            if self._unheard > PATIENCE:
                self._candidates.append((slot, rest, list(self._known)))
            if len(self._candidates) == ONE_IN:
                self._search(*max(self._candidates, key=lambda each: np.vdot(each[1], each[1]).real))
                self._candidates = []

    def settled(self, columns: Columns, slots: Slots) -> Columns:
        """Take the columns of the slots just heard. Gives those of the next slots that no slip can still void."""
        self._waiting.put(columns)
        held = 0 if slots[-1] + 1 == self._spec.stop_slot else self._doubtful
        if (count := len(self._waiting) - held) <= 0:
            return {}
        sound, self._sound = np.array(self._sound[:count]), self._sound[count:]
        taken = self._waiting.take(count)
        return taken | {"valid": taken["valid"] & sound}

    @property
    def _doubtful(self) -> int:
        """The slots since he last heard her, and that one too, whose burst a slip may have cut short."""
        return min(self._unheard + 1, HELD_SLOTS)

    def _start_again(self) -> None:
        if self._unheard > PATIENCE:
            self._evidence[:] = 0
        self._unheard, self._candidates, self.slipped_slot = 0, [], None

    def _search(self, slot: int, rest: Samples, known: list[Samples]) -> None:
        spacing, n = self._spec.frame_symbols, len(rest)
        # What she sent in the last frames, up to one symbol past this slot's data.
        sent = np.zeros((self._spec.most_frames + 1, spacing), np.complex64)
        sent[-len(known) :, :n] = known
        matches = _matches(sent.ravel()[: len(self._evidence) + n], rest)[::-1]
        early, late = matches[0], matches[1:]
        late[:SMEAR] -= 4 * early
        self._evidence = np.maximum(self._evidence + np.minimum(late - DOUBT, MOST), 0)
        delay = int(np.argmax(self._evidence))
        if self._evidence[delay] >= SURE and late[delay] > HEARD / 2:
            self.slipped_slot = slot - math.ceil(delay / spacing)
            void = min(self._doubtful, len(self._sound))
            self._sound[-void:] = [False] * void


def _on_time(rests: Samples, known: Samples) -> Flags:
    """Whether her symbols are there, and fit no better a symbol later. Shapes: (slots, n) to (slots,)."""
    variance = np.vecdot(np.abs(known) ** 2, np.abs(rests) ** 2)
    now, later = np.abs(np.vecdot(known, rests)) ** 2, np.abs(np.vecdot(known[:, :-1], rests[:, 1:])) ** 2
    return np.asarray((now > HEARD * variance) & (now > later))


def _matches(sent: Samples, rest: Samples) -> Reals:
    """For each place at which `rest` fits within `sent`. Each has its own variance, as a burst may fill only a part."""
    size, count = fft.next_fast_len(len(sent), real=True), len(sent) - len(rest) + 1
    rest = (rest / (np.abs(rest).max() + 1e-30)).astype(np.complex64)
    sums = fft.ifft(fft.fft(sent, size) * fft.fft(rest, size).conj())[:count]
    variances = fft.irfft(fft.rfft(np.abs(sent) ** 2, size) * fft.rfft(np.abs(rest) ** 2, size).conj(), size)[:count]
    return np.asarray(np.abs(sums) ** 2 / (np.maximum(variances, 0) + 1e-3 * variances.max() + 1e-30), float)
