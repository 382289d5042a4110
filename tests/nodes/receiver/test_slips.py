import numpy as np
import pytest

from nodes.receiver.slips import SlipWatch
from nodes.specs.programs import SlipSpec

N, FRAME, SLOTS, SLIP_AT = 256, 400, 600, 200


def gaussian(rng, *shape):
    return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]


def watched(delay, batch=7, sends=0.5, burst=0.0):
    """Each slot's validity, and the slips that were reported, where her bursts are `delay` late from SLIP_AT on."""
    rng = np.random.default_rng(delay)
    known, air = gaussian(rng, SLOTS, N).astype("c8"), gaussian(rng, (SLOTS + 10) * FRAME)
    for slot in np.flatnonzero(rng.random(SLOTS) < sends):
        air[slot * FRAME + delay * (slot >= SLIP_AT) :][:N] += 2 * known[slot]
    air += burst * gaussian(rng, len(air)) * np.repeat(rng.random(len(air) // 40) < 0.1, 40)
    rests = air.reshape(-1, FRAME)[:SLOTS, :N]
    watch, valid, reported = SlipWatch(SlipSpec(most_frames=8, frame_symbols=FRAME, stop_slot=SLOTS)), [], set()
    for slots in np.split(np.arange(SLOTS), range(batch, SLOTS, batch)):
        watch.hear(slots, rests[slots], known[slots])
        valid += list(watch.settled({"valid": np.ones(len(slots), bool)}, slots).get("valid", []))
        reported.add(watch.slipped_slot)
    return np.array(valid), reported - {None}


@pytest.mark.parametrize("delay", [1, 30, FRAME // 2, FRAME, 8 * FRAME])
def test_he_finds_a_slip_and_voids_every_slot_since(delay):
    valid, reported = watched(delay)
    assert len(valid) == SLOTS and valid[: SLIP_AT - 10].all() and not valid[SLIP_AT:].any()
    assert SLIP_AT - 1 <= min(reported) < SLIP_AT + 60
    assert np.array_equal(valid, watched(delay, batch=SLOTS)[0])


@pytest.mark.parametrize(("sends", "burst"), [(0.5, 0), (0.02, 0), (0, 0), (0.1, 100)])
def test_he_asks_for_no_open_realignment_because_she_is_silent_or_drowned(sends, burst):
    valid, reported = watched(0, sends=sends, burst=burst)
    assert len(valid) == SLOTS and valid.all() and not reported
