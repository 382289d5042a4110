import numpy as np
import pytest
from scipy import stats

from analysis.storage.export import WRITERS, export
from configs.errors import BadInput
from in_process import settings_of, simulate, store, summary_of
from testbed.session.gain_trace import read_trace

SHORT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=64"


@pytest.mark.parametrize(
    "data",
    [
        b"1\n2\n3",
        b"\xef\xbb\xbfG_AB\r\n1\r\n2\r\n3\r\n\r\n",
        "time;g_ab\n0:01;1\n0:02;2\n0:03;3\n".encode("utf-16"),
        b'# From the lab\n"my gain",\n"1",\n2,\n3,\n',
        "gain (dB)\n\u22123.0103\n0\n1.7609\n".encode(),
        b"g_ab g_bw\n1 2\n2 2\n3 2\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    assert read_trace(tmp_path / "a.csv").ab == pytest.approx((0.5, 1, 1.5), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("g_ab\n1\n-3\n", "row 2.*g_ab_db"),
        ("g_ab\n1\nnan\n", "row 2"),
        ("g_ab\n0,5\n1,5\n", "decimal point"),
        ("0,5\n1,5\n", "no names"),
        ("a,b\n1,2\n", "Name at least one"),
        ("g_ab,g_aw\n1,2\n3\n", "row 2: g_aw"),
        ("g_ab\n0\n0\n", "above 0"),
    ],
)
def test_what_is_no_trace_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(BadInput, match=rf"a\.csv.*{message}"):
        read_trace(tmp_path / "a.csv")


def test_an_earlier_run_or_any_export_of_it_is_played_in_order_at_the_means_asked_for(tmp_path):
    earlier = settings_of(*SHORT, "run.slots=300", "air.fading=doppler")
    folder, gains = store(tmp_path / "run", earlier), simulate(*SHORT, "run.slots=300", "air.fading=doppler")
    for ending in WRITERS:
        export(folder, tmp_path / f"a{ending}")
        np.testing.assert_allclose(read_trace(tmp_path / f"a{ending}").aw, read_trace(folder).aw)
    played = simulate(*SHORT, "run.slots=600", "air.fading=trace", f"air.trace={folder}", "model.lambda_bw=2")
    for link, mean in (("g_ab", 1), ("g_aw", 1), ("g_bw", 2), ("g_bb", 1)):
        np.testing.assert_allclose(played[link], np.tile(mean * gains[link] / gains[link].mean(), 2))
    np.testing.assert_allclose(np.sqrt(played["g_ab_est"]), np.sqrt(played["g_ab"]), atol=0.02)


def test_links_that_borrow_one_column_are_independent_and_theory_agrees(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(1).gamma(3, size=20))
    told = *SHORT, "run.slots=20000", "run.margin=0.04", "air.fading=trace", f"air.trace={tmp_path / 'a.npy'}"
    table = simulate(*told)
    assert abs(stats.spearmanr(table["g_aw"], table["g_bw"]).statistic) < 0.03
    summary = summary_of(*told, table=table)
    assert summary["verdict"] == "agrees" and "trace" in summary["theory_basis"]
    assert any("plays it 1,000 times" in note for note in summary["notes"])


def test_a_design_allows_for_links_that_move_together(tmp_path):
    gains = np.random.default_rng(1).exponential(size=(2, 5000))
    np.savez(tmp_path / "a.npz", g_ab=gains[0], g_aw=gains[1], g_bw=np.exp(-gains[1]))
    told = "model.target_xi=0.9", "model.scheme=fixed", "air.fading=trace", f"air.trace={tmp_path / 'a.npz'}"
    summary = summary_of(*told, "frame.n=256", "run.slots=10000")
    assert summary["covertness"]["xi_high"] > 0.9 and summary["metrics"]["xi"]["verdict"] != "disagrees"
    assert not any("misses model.target_xi" in note for note in summary["notes"])
