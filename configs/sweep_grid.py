"""The points of a sweep, from `KEY=A,B,C` and `KEY=START:STOP:STEP`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from configs.building import scenario_of
from configs.building.refusals import check_together
from configs.errors import BadInput
from configs.fields import range_of
from configs.loader import PRESET_KEY, read_changes, scheme_of, with_implied
from configs.parsing.keys import FIELDS, find_key, is_param, tidy_key
from configs.parsing.text import TYPOGRAPHY
from configs.parsing.values import read_value, split_list, split_quantity
from configs.schema import LAW_KEYS, Settings
from configs.seeds import derive

MAX_POINTS = 100_000
FILE_KEYS = ("willie.detectors", "air.interference", "air.trace", "air.trace_unit", "radio.calibration", *LAW_KEYS)
# Those that set the loss between the antennas of a room.
PATH_KEYS = (
    "room.alice",
    "room.bob",
    "room.willie",
    "jammer.position",
    "room.path_loss_exponent",
    "room.extra_loss_db",
)
Choice = dict[str, str]


@dataclass(frozen=True)
class Axis:
    """One varied key, as the user spelled it, and its values as text."""

    key: str
    values: tuple[str, ...]


class SweepGrid:
    """Every combination of the axes' values. The first axis moves fastest, and is the x axis of the plots."""

    def __init__(self, specs: Sequence[str]) -> None:
        if not specs:
            raise BadInput("Nothing is varied. Add --vary KEY=A,B,C or --vary KEY=START:STOP:STEP.")
        self.axes = [_read_axis(spec) for spec in specs]
        if (count := math.prod(len(axis.values) for axis in self.axes)) > MAX_POINTS:
            raise BadInput(f"The sweep has {count:,} points, over the limit of {MAX_POINTS:,}. Vary fewer values.")
        self.keys = [PRESET_KEY if axis.key == PRESET_KEY else find_key(axis.key)[0] for axis in self.axes]
        for axis, key in zip(self.axes, self.keys, strict=True):
            if self.keys.count(key) > 1:
                raise BadInput(f"{key} is varied twice. Give all its values in one --vary.")
            if key.startswith(("sweep.", "network.")):
                raise BadInput(f"{key} cannot be varied: it is not part of the experiment.")
            for value in axis.values:
                shown(axis.key, value)

    def __len__(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def choice(self, index: int) -> Choice:
        """The value of each varied key at one point, as text."""
        chosen = {}
        for axis in self.axes:
            index, place = divmod(index, len(axis.values))
            chosen[axis.key] = axis.values[place]
        return chosen

    def changes(self, index: int) -> dict[str, Any]:
        """The same as checked values, with paths that hold in any working folder."""
        return read_changes(self.choice(index).items(), "--vary")

    def moves_antennas(self, base: Settings) -> bool:
        """Whether the points differ in the loss between the antennas of a room."""
        return bool(set(self.keys) & set(PATH_KEYS)) and _has_positions(base.replace(self.changes(0)))

    def reference_room(self, base: Settings) -> dict[str, Any]:
        """Where such a sweep takes its powers from: the varied keys as `base` has them, or else the first point."""
        values = (base if _has_positions(base) else base.replace(self.changes(0))).flat()
        return {key: values[key] for key in self.keys if key in PATH_KEYS}


def settings_at(base: Settings, changes: dict[str, Any], index: int) -> Settings:
    """One point's settings, with a seed of its own. `changes` are as `SweepGrid.changes` gives them."""
    settings = check_together(base.replace(with_implied(changes)))
    return settings.replace({"run.seed": int(derive(settings.run.seed, f"point {index}")[:12], 16)})


def mixes_simulators(base: Settings, grid: SweepGrid) -> bool:
    """Whether some points would run on the ideal loopback and others behind front ends, though that is not varied."""
    if "air.front_ends" in grid.keys or not any(key.startswith(("air.", "radio.", "room.")) for key in grid.keys):
        return False
    points = (base.replace(with_implied(grid.changes(index))) for index in range(len(grid)))
    return len({scenario_of(point).medium.kind for point in points}) > 1


def shown(typed: str, text: str) -> Any:
    """A value for the table: checked, and in the unit that its key's spelling says."""
    if typed == PRESET_KEY:
        return scheme_of(text) and text
    key, decibels = find_key(typed)
    value = read_value(key, text, decibels)
    if decibels and (quantity := split_quantity(key, text)):
        return float(quantity[0])
    if isinstance(value, tuple) and value and isinstance(value[0], tuple):
        return "; ".join(" ".join(map(str, place)) for place in value)
    return " ".join(map(str, value)) if isinstance(value, tuple) else value


def _has_positions(settings: Settings) -> bool:
    return any(node.position for node in scenario_of(settings).nodes.values())


def _read_axis(spec: str) -> Axis:
    key, equals, text = spec.partition("=")
    if not equals:
        raise BadInput(f"--vary {spec[:80]}: write it as KEY=A,B,C or KEY=START:STOP:STEP.")
    if tidy_key(key) == PRESET_KEY:
        return Axis(PRESET_KEY, tuple(name.strip(" \"'[]").lower() for name in text.split(",")))
    # Other values may be file names or URIs, which hold what they like.
    if is_param(found := find_key(key)[0]) or range_of(FIELDS[found]):
        text = text.translate(TYPOGRAPHY)
        if ":" in text:
            return Axis(tidy_key(key), _read_range(f"--vary {spec[:80]}", text.strip()))
    values = tuple(split_list(found, text))
    if not all(values):
        raise BadInput(f"--vary {spec[:80]}: {'a value' if any(values) else 'the list'} is empty.")
    return Axis(tidy_key(key), values)


def _read_range(where: str, text: str) -> tuple[str, ...]:
    """STOP is included. Decimal arithmetic keeps 0.1 + 0.2 from missing it."""
    try:
        start, stop, step = map(Decimal, text.split(":"))
    except (InvalidOperation, ValueError):
        raise BadInput(f"{where}: a range is three plain numbers, START:STOP:STEP, with decimal points.") from None
    if not all(end.is_finite() and math.isfinite(end) for end in (start, stop, step)) or float(step) == 0:
        raise BadInput(f"{where}: the range is endless. Its ends must be finite, and its step not zero.")
    if (steps := (stop - start) / step) < 0:
        raise BadInput(f"{where}: the range is empty, because its step leads away from its end. Negate the step.")
    if steps >= MAX_POINTS:
        raise BadInput(f"{where}: the range is over the limit of {MAX_POINTS:,} points. Use a larger step.")
    values = (start + k * step for k in range(int(steps) + 1))
    return tuple(
        str(int(value)) if abs(value) < 1e20 and value == int(value) else repr(float(value)) for value in values
    )
