"""A polar code (Arıkan, 2009), and its list decoder (Tal and Vardy, 2015), which takes simple subtrees whole."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy import float32, uint8

from configs.arrays import Bits, Flags
from nodes.phy.jit import helper, kernel

FROZEN, REPEATED, FREE = range(3)


class Polar:
    """`information` marks the inputs that carry bits. Its length is a power of two, and at least 8."""

    def __init__(self, information: Flags) -> None:
        self._length, self._places = len(information), np.flatnonzero(information)
        self._leaves = np.array(list(_leaves(information)), np.int64)

    def encode(self, bits: Bits) -> Bits:
        """Shape: (blocks, information bits) to (blocks, length)."""
        words = np.zeros((len(bits), self._length), uint8)
        words[:, self._places] = bits
        _transform(words)
        return words

    def decode(self, llr: Any, paths: int) -> Bits:
        """Up to `paths` guesses at one block's bits, likeliest first. `llr` favours 0 when positive, at any scale."""
        words = _decode(np.ascontiguousarray(llr, float32), self._leaves, paths)
        _transform(words)  # It is its own inverse.
        return np.asarray(words.take(self._places, axis=1))


def _leaves(information: Flags) -> Iterator[tuple[int, int]]:
    """The subtrees that need no further splitting, in order, each as its level and kind."""
    level = len(information).bit_length() - 1
    if not information[:-1].any():
        yield level, REPEATED if information[-1] else FROZEN
    elif information.all():
        yield level, FREE
    else:
        for half in np.split(information, 2):
            yield from _leaves(half)


@kernel("void(uint8[:, ::1])")
def _transform(words: Any) -> None:
    for row in range(len(words)):
        eights = words[row].view(np.uint64)
        for i in range(len(eights)):
            x = eights[i]
            x ^= (x >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
            x ^= (x >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
            eights[i] = x ^ (x >> np.uint64(32))
        half = 1
        while half < len(eights):
            for start in range(0, len(eights), 2 * half):
                for i in range(start, start + half):
                    eights[i] ^= eights[i + half]
            half *= 2


# Every path has a row of each table, with the 2^level values of a level from place 2^level on. Paths that share their
# past share those values: `owner[path, level]` is the row that holds them. Unsigned places let the loops vectorise.


@helper
def _descend(soft: Any, hard: Any, soft_owner: Any, hard_owner: Any, live: int, level: int, right: bool) -> None:
    """The ratios of a left or a right child, from its parent's."""
    size = np.uint64(1 << level)
    first, second = size + size, size + size + size
    for path in range(live):
        parent, sibling = soft_owner[path, level + 1], hard_owner[path, level]
        if right:
            for i in range(size):
                a = soft[parent, first + i]
                soft[path, size + i] = soft[parent, second + i] + (-a if hard[sibling, size + i] else a)
        else:
            for i in range(size):
                a, b = soft[parent, first + i], soft[parent, second + i]
                least = abs(a) if abs(a) < abs(b) else abs(b)
                soft[path, size + i] = -least if (a < 0) != (b < 0) else least
        soft_owner[path, level] = path


@helper
def _options(soft: Any, path: int, level: int, kind: int, costs: Any, weakest: Any) -> None:
    """What each choice at a leaf would add to one path's cost. A free leaf may flip its two weakest bits."""
    size = np.uint64(1 << level)
    if kind == FREE:
        first = second = float32(np.inf)
        at_first: Any = np.uint64(0)
        at_second = at_first
        for i in range(size):
            value = abs(soft[path, size + i])
            if value < first:
                second, at_second, first, at_first = first, at_first, value, i
            elif value < second:
                second, at_second = value, i
        weakest[path, 0], weakest[path, 1] = at_first, at_second
        costs[0], costs[1], costs[2], costs[3] = 0, first, second, first + second
    else:
        total, magnitude = float32(0), float32(0)
        for i in range(size):
            total += soft[path, size + i]
            magnitude += abs(soft[path, size + i])
        costs[0], costs[1] = (magnitude - total) / 2, (magnitude + total) / 2


@kernel("uint8[:, ::1](float32[::1], int64[:, ::1], int64)")
def _decode(llr: Any, leaves: Any, paths: int) -> Any:
    length, top = len(llr), int(np.log2(len(llr)) + 0.5)
    soft, hard = np.empty((paths, 2 * length + 16), float32), np.empty((paths, 2 * length + 64), uint8)
    owners = np.zeros((2, 2, paths, top + 1), np.uint64)
    cost, costs, weakest = np.zeros(paths), np.zeros(4), np.zeros((paths, 2), np.uint64)
    kept_cost, kept = np.zeros(paths + 1), np.zeros(paths + 1, np.int64)
    for i in range(length):
        soft[0, length + i] = llr[i]
    live, start, above, now = 1, 0, top, 0
    for leaf in range(len(leaves)):
        level, kind = leaves[leaf, 0], leaves[leaf, 1]
        soft_owner, hard_owner = owners[now, 0], owners[now, 1]
        for down in range(min(above, top - 1), level - 1, -1):
            _descend(soft, hard, soft_owner, hard_owner, live, down, down == above)

        # Keep the cheapest choices, in order, each as 4 × its path + its option.
        count = 0
        for path in range(live):
            _options(soft, path, level, kind, costs, weakest)
            for option in range(1 << kind):
                total, place = cost[path] + costs[option], count
                while place and kept_cost[place - 1] > total:
                    kept_cost[place], kept[place] = kept_cost[place - 1], kept[place - 1]
                    place -= 1
                kept_cost[place], kept[place] = total, 4 * path + option
                count = min(count + 1, paths)

        # The leaf's bits close every subtree that ends with it, up to the left child at the level `above`.
        size, start, above = np.uint64(1 << level), start + (1 << level), level
        while not start >> above & 1:
            above += 1
        end, live, now = np.uint64(2 << above), count, 1 - now
        for path in range(live):
            parent, option, cost[path] = np.uint64(kept[path] >> 2), kept[path] & 3, kept_cost[path]
            for k in range(level + 1, top + 1):
                owners[now, 0, path, k], owners[now, 1, path, k] = soft_owner[parent, k], hard_owner[parent, k]
            owners[now, 1, path, above] = path
            if kind == FREE:
                for i in range(size):
                    hard[path, end - size + i] = soft[parent, size + i] < 0
                hard[path, end - size + weakest[parent, 0]] ^= option & 1
                hard[path, end - size + weakest[parent, 1]] ^= option >> 1
            else:
                for i in range(size):
                    hard[path, end - size + i] = option
            for up in range(level, above):
                half, sibling = np.uint64(1 << up), hard_owner[parent, up]
                for i in range(half):
                    hard[path, end - half - half + i] = hard[sibling, half + i] ^ hard[path, end - half + i]
    return hard[:live, length : 2 * length].copy()
