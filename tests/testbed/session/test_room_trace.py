import numpy as np
import pandas as pd
import pytest

from configs.building import scenario_of
from configs.errors import BadInput
from configs.loader import load
from direct_room import lab
from testbed.session.room_trace import read_room_trace
from testbed.session.user_files import UserFiles

TIMES, GAINS_DB = np.arange(60) / 100, np.round(np.sin(np.arange(60) / 3), 3)
UNIT = 10 ** (GAINS_DB / 10) / np.mean(10 ** (GAINS_DB / 10))


def written(folder, name="trace.csv", **columns):
    pd.DataFrame(columns).to_csv(path := folder / name, index=False)
    return path


@pytest.mark.parametrize(
    "clock",
    [
        {"time_s": TIMES},
        {"Time (ms)": 1e3 * TIMES + 500},
        {"timestamp_s": TIMES + 1.8e9},
        {"record": np.arange(60) // 30, "time_s": TIMES % 0.3},
        {"time_s": TIMES + 100 * (TIMES > 0.255)},
    ],
    ids=["plain", "milliseconds", "since 1970", "two records", "a long gap"],
)
def test_times_as_loggers_write_them_give_one_trace(tmp_path, clock):
    trace = read_room_trace(written(tmp_path, **clock, g_ab_db=GAINS_DB))
    assert trace.step_s == pytest.approx(0.01, rel=1e-4) and trace.gains.ab == pytest.approx(UNIT, rel=1e-3)
    assert trace.means == ()


def test_arrays_give_the_same_as_text(tmp_path):
    columns = {"time_s": TIMES, "g_aw_db": GAINS_DB}
    np.savez(tmp_path / "a.npz", **columns)
    pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
    assert len({read_room_trace(path) for path in (tmp_path / "a.npz", tmp_path / "a.parquet")}) == 1
    assert read_room_trace(tmp_path / "a.npz").gains.aw == pytest.approx(UNIT)


def test_a_row_that_was_missed_is_bridged_and_moves_no_other(tmp_path):
    kept = np.arange(60) != 20
    trace = read_room_trace(written(tmp_path, time_s=TIMES[kept], g_ab_db=GAINS_DB[kept]))
    assert trace.gains.ab == pytest.approx(UNIT, rel=0.02)


def test_gains_between_the_ports_set_their_links_means_and_received_powers_do_not(tmp_path):
    path = written(tmp_path, time_s=TIMES, g_ab_db=GAINS_DB - 50, g_aw_dbm=GAINS_DB - 70, g_bw_db=GAINS_DB)
    played, plain = (scenario_of(each) for each in (lab(f"room.trace={path}"), lab()))
    assert played.path("ab").gain == pytest.approx(1e-5, rel=0.03)
    assert [played.path(link).gain for link in ("aw", "bw")] == [plain.path(link).gain for link in ("aw", "bw")]
    assert [played.path(link).traced for link in ("ab", "aw", "bw", "bb")] == ["ab", "aw", "bw", None]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"g_ab_db": GAINS_DB}, "needs one column time_s"),
        ({"time": TIMES, "g_ab_db": GAINS_DB}, "in seconds, and has time, g_ab_db"),
        ({"time_s": TIMES[::-1], "g_ab_db": GAINS_DB}, "line 3: time_s does not rise"),
        ({"time_s": TIMES.round(1), "g_ab_db": GAINS_DB}, "line 3: time_s does not rise"),
        ({"time_s": np.where(TIMES == 0.05, np.inf, TIMES), "g_ab_db": GAINS_DB}, "line 7"),
        ({"time_s": TIMES, "g_bb_db": GAINS_DB}, "none of g_ab"),
        ({"time_s": TIMES, "gain0_db": GAINS_DB, "gain1_db": GAINS_DB}, "Name at least one"),
        ({"time_s": TIMES}, "has only time_s"),
        ({"time_s": [0], "g_ab": [1]}, "at least two"),
    ],
)
def test_what_cannot_be_played_is_refused_with_its_cause(tmp_path, columns, words):
    with pytest.raises(BadInput, match=words):
        read_room_trace(written(tmp_path, **columns))


def test_it_needs_a_room_that_moves(tmp_path):
    trace = f"room.trace={written(tmp_path, time_s=TIMES, g_ab_db=GAINS_DB)}"
    with pytest.raises(BadInput, match="needs a room"):
        UserFiles().with_laws(load("truncated", (trace,)))
    with pytest.raises(BadInput, match="Keep one"):
        load("lab", (trace, "room.doppler_hz=0"))
