import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nodes.phy.slot_queue import SlotQueue
from nodes.transport import messages

SAMPLES = np.arange(12, dtype=np.complex64).reshape(3, 1, 4)
MESSAGES = [
    messages.Hello(role="bob", version="1", sockets="here"),
    messages.Order(verb="halt"),
    messages.Blocks(first=0, count=2, found=np.array([True, False]), data=np.ones((1, 9), np.uint8)),
    messages.RxBatch(first=5, count=3, valid=np.ones(3, bool), samples=SAMPLES),
    messages.TxBatch(first=0, count=2, active=np.zeros(2, bool), power=np.zeros(2), samples=SAMPLES[:0, 0]),
    messages.Rows(first=0, count=3, columns={"t": np.ones(3), "alarm": np.zeros(3, bool)}),
]


def frames_of(message):
    return [bytes(frame) for frame in messages.encode(message)]


@pytest.mark.parametrize("message", MESSAGES, ids=lambda message: type(message).__name__)
def test_a_message_comes_back_whole(message):
    np.testing.assert_equal(messages.decode(frames_of(message)).__dict__, message.__dict__)


def test_another_version_is_named():
    with pytest.raises(messages.WireError, match="Version mismatch: wire protocol 99"):
        messages.decode([json.dumps({"wire": 99}).encode()])


@given(st.sampled_from(MESSAGES), st.data())
def test_a_truncated_or_padded_message_is_refused(message, data):
    frames = frames_of(message)
    k = data.draw(st.integers(0, len(frames) - 1))
    size = data.draw(st.integers(0, len(frames[k]) + 20).filter(lambda size: size != len(frames[k])))
    frames[k] = (frames[k] + b"\1" * 20)[:size]
    with pytest.raises(messages.WireError, match="garbled"):
        messages.decode(frames)


@given(
    st.sampled_from(MESSAGES),
    st.integers(0, 200),
    st.binary(min_size=1, max_size=3) | st.sampled_from([b"9" * 30, b"[]"]),
)
def test_a_garbled_header_is_refused_or_is_another_sound_message(message, place, junk):
    header, *arrays = frames_of(message)
    place %= len(header)
    try:
        assert type(messages.decode([header[:place] + junk + header[place + 1 :], *arrays])) is type(message)
    except messages.WireError as error:
        assert "garbled" in str(error) or "mismatch" in str(error)


@pytest.mark.parametrize(
    "frames", [[], [b" " * (messages.MAX_HEADER_BYTES + 1)], [b"{}", bytes(messages.MAX_BYTES)]], ids="abc"
)
def test_an_oversized_message_is_refused(frames):
    with pytest.raises(messages.WireError, match="over the limit"):
        messages.decode(frames)


def test_a_backlog_keeps_slots_in_order_across_batches():
    backlog = SlotQueue()
    for part in np.split(np.arange(10), [1, 6]):
        backlog.put({"slot": part})
    assert [backlog.take(k)["slot"].tolist() for k in (3, 1, 5)] == [[0, 1, 2], [3], [4, 5, 6, 7, 8]]
    assert len(backlog) == 1
