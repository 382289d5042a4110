"""Reading `room.trace`: power gains against time, brought to even steps."""

import logging
from pathlib import Path

import numpy as np

from configs.arrays import Reals
from configs.errors import BadInput
from configs.laws.room_trace import RoomTrace
from testbed.session.gain_trace import MOST_SLOTS, TIME, linear_gains, read_columns, unit_trace
from testbed.session.trace_names import is_power, seconds_in
from testbed.session.trace_values import Column

log = logging.getLogger(__name__)

# No two antennas lose under 15 dB. A column whose mean is above that only tells how its link moves.
MOST_PATH_GAIN = 10**-1.5
# A straight line across a longer gap than so many steps would be a calm that nobody measured.
LONGEST_GAP = 20
# Rows that are further apart miss most of what people do to a link.
LONGEST_STEP_S = 0.05


def read_room_trace(path: Path, unit: str = "auto") -> RoomTrace:
    """Raises BadInput, which names the file, unless it holds times and power gains. `unit` is `air.trace_unit`."""
    columns = read_columns(path, is_timed=True)
    clock = columns.pop(TIME)
    if columns.pop("bb", None) and not path.is_dir():
        log.warning(f"g_bb of {path} is not played: room.isolation_db and room.echo_db set a radio's own leakage.")
    if not (gains := linear_gains(columns, path, unit)):
        raise BadInput(f"{path} has none of g_ab, g_aw and g_bw.")
    times, step = _unbroken(clock, path)
    if step > LONGEST_STEP_S:
        log.warning(f"{path} has a row only every {step:.3g} s. Faster fading is lost, which flatters Alice.")
    even = np.arange(min(round(times[-1] / step) + 1, MOST_SLOTS)) * step
    gains = {link: np.interp(even, times, np.sqrt(each)) ** 2 for link, each in gains.items()}
    if len(even) < 2 or not all(each.any() for each in gains.values()):
        raise BadInput(f"{path} needs at least two gains on each of its links, and one of them above 0.")
    # A run's gains are in the model's units, and a received power says nothing of what was sent.
    between_ports = () if path.is_dir() else (link for link in gains if not is_power(columns[link].name))
    means = ((link, float(gains[link].mean())) for link in between_ports)
    return RoomTrace(unit_trace(gains), step, tuple((link, mean) for link, mean in means if mean < MOST_PATH_GAIN))


def _unbroken(clock: Column, path: Path) -> tuple[Reals, float]:
    """The times in seconds from 0, with records joined and long gaps closed; and their usual step."""
    times = clock.values * (seconds_in(clock.name) or 1)
    if not (is_known := np.abs(times) < 1e15).all():
        raise BadInput(f"{path}, {clock.where(int(np.argmin(is_known)))}: {clock.name} is not a time.")
    steps = np.diff(times)
    step = float(np.median(steps))
    starts_again = (steps < -LONGEST_GAP * step) & (times[1:] < times[0] + LONGEST_GAP * step) & (step > 0)
    if (is_wrong := (steps <= 0) & ~starts_again).any():
        raise BadInput(
            f"{path}, {clock.where(int(np.argmax(is_wrong)) + 1)}: {clock.name} does not rise. Sort the rows, and give "
            "each a time of its own. Only a new record may start again from the first time."
        )
    if joints := np.count_nonzero(is_broken := starts_again | (steps > LONGEST_GAP * step)):
        log.info(f"Note: {path} is in {joints + 1:,} unbroken stretches, which are played end to end.")
    return np.append(0, np.cumsum(np.where(is_broken, step, steps))), step
