import io
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats
from scipy.io import savemat

from analysis.storage.export import WRITERS, export
from analysis.theory.select import predict
from configs.errors import BadInput
from driving import ROOT
from in_process import settings_of, simulate, store, summary_of
from testbed.session import gain_trace
from testbed.session.gain_trace import read_trace

SHORT = "model.q=1", "model.rate=1", "model.pb_max=10", "frame.n=64"
CASES = ROOT / "tests" / "cases"


def playing(path):
    return "air.fading=trace", f"air.trace={path}"


def read_text(folder, text, unit="auto"):
    (folder / "a.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return read_trace(folder / "a.csv", unit)


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n3",
        b"\xef\xbb\xbfG_AB\r\n1\r\n2\r\n3\r\n\r\n",
        "time;g_ab\n0:01;1\n0:02;2\n0:03;3\n".encode("utf-16"),
        "B\xfcro 3;\nZeit;g_ab\n1;0,5\n2;1\n3;1,5\n".encode("cp1252"),
        '# From the lab\n"my gain",\n"1",\n2,\n3,\n',
        "gain (dB)\n\u22123.0103\n0\n1.7609\n",
        "gain\ndB\n0\n3.0103\n4.7712\n",
        "time,g_ab\ns,dB\n0,0\n1,3.0103\n2,4.7712\n",
        "g_ab g_bw\n1 2\n2 2\n3 2\n",
        "# g_ab g_bw\n1 2\n# A pause\n2 2\n3 2\n",
        "g_ab\n0,5\n1\n1,5\n",
        'g_ab,g_aw\n"1,000.0",1\n"2,000",1\n3000,1\n',
        "Carrier,915\nDate,2026-01-02\n\ng_ab,note\n1,\ng_ab,note\n2,door open\n3,\n",
        ",rssi\n0,-60\n1,-56.9897\n2,-55.2288\n",
        "Path loss (dB)\n60\n56.9897\n55.2288\n",
        "RSSI log\ntime,rssi,remarks\n0:01,-60,\n0:02,-56.9897,low gain\ntime,rssi,remarks\n0:03,-55.2288,\n",
        "time,g_ab\n0:01,1\ntime,g_ab\n0:02,2\n0:03,3\n",
        "amplitude\n1\n1.41421\n1.73205\n",
        "|h|^2\n0.1\n0.2\n0.3\n",
        "|h|²\n0.1\n0.2\n0.3\n".encode("cp1252"),
        "gain (dB)\n\u20133.0103\n0\n1.7609\n".encode("cp1252"),
        "power_mW\n10\n20\n30\n",
        '"g_ab" "g_aw"\n"1" 1 2\n"2" 2 2\n"3" 3 2\n',
        "# Tx power: 10 dBm\n# gain\n0.1\n0.2\n0.3\n",
        "|S21|\n0.1\n0.141421\n0.173205\n",
        "time,noise_dbm,packet_rssi\n1,-90,-60\n2,-91,-56.9897\n3,-90,-55.2288\n",
        "g_ab_linear,g_ab_est\n10,1\n20,1\n30,1\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, text):
    assert read_text(tmp_path, text).trace.ab == pytest.approx((0.5, 1, 1.5), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("g_ab\n", "no rows"),
        ("g_ab\n1\n-3\n", "line 3.*g_ab_db"),
        ("g_ab\n1\nnan\n", "line 3"),
        ('g_ab\n1\n""\n2\n', "line 3.*no value"),
        ("rssi\n#N/A\n-60\n-61\n", "line 2"),
        ("rssi\ntimeout\n1\n2\n", "line 2"),
        ("g_ab\n1,500\n2,500\n", "decimal or a thousand"),
        ("g_ab,g_aw\n0,5,1,5\n1,5,2,5\n", "line 2.*4 cells"),
        ("0,5\n1,5\n", "no names"),
        ("a,b\n1,2\n", "Name at least one"),
        ("g_ab,g_aw\n1,2\n3\n", "line 3: g_aw has no value"),
        ("g_ab,g_aw_raw\n1,2\n3,4\n", "cannot tell what g_aw_raw"),
        ("g_ab,g_ab_db\n1,0\n1,0\n", "two columns"),
        ("g_ab\n0\n0\n", "above 0"),
        ("g_ab_db\n1\n4000\n", "line 3.*overflows"),
        ("g_ab\n1e308\n1e308\n", "line 2.*overflows"),
        ("g_ab\n1\n2\n1\n3\n2\n9\n", "line 7.*total"),
        ("n,g_ab\n1,1\n2,2\nSumme,3\n", "line 4.*total"),
        ("rssi\n-60\n-62\n-128\n-61\n-70\n-65\n", "line 4.*no reading"),
        ("g_ab\n1\n2\n9999\n1\n3\n1\n", "line 4.*no reading"),
        ("g_ab\n1\n#ЗНАЧ!\n2\n", "line 3"),
        ("0.5x\n0.1\n0.2\n", "line 1"),
        ("0\n0.1\n0.2\n", "line 1.*pandas"),
        ("t,g_ab\n0:01,1\n0:02,2\nt,g_ab,g_aw\n0:03,1,1\n0:04,2,2\n", "line 4"),
        ("g_ab,g_aw\n1,5\n2,5\n# g_aw,g_ab\n5,3\n", "line 4.*anew"),
        ("g_ab,note\n1,\n3,\n2,Mean\n", "line 4.*total"),
        ("time,g_ab\n10:00,1\n10:01,2\nSumme,3\n", "line 4.*total"),
        ("g_ab\n1.11\n2.22\n1.33\n2.44\n1.55\n2.66\n11.3\n1.9\n", "line 8.*total"),
        ("g_ab\n1\n2\n1\n3\n2\n1.8\n", "line 7.*mean"),
        ("rssi\n-60\n127\n-62\n", "line 3.*no reading"),
        ("rssi\n-90\n-110\n-128\n-95\n", "line 4.*no reading"),
        ("rssi\n-20\n-25\n0\n-31\n-22\n-24\n", "line 4.*no reading"),
        ("# All values in dB\ng_ab\n1\n2\n", "speaks of decibels"),
        ("# Sent at 10 dBm\n0.1\n0.2\n", "speaks of decibels"),
        ("g_ab,h_aw\n1,2\n3,4\n", "cannot tell what h_aw"),
        ("time,tx_power,value\n1,0.1,3\n2,0.1,4\n", "Name at least one"),
        ("packet_loss\n0.1\n0.2\n", "has only packet_loss"),
        ("20\n10\n3\n", "could be either.*air.trace_unit"),
        ("snr\n1\n2\n1\n", "could be either"),
        ("path_loss_db\n-60\n-70\n", "a loss, but negative"),
        ("h\n1+2j\n2+1j\n", "abs\\(h\\)"),
        (b"\x01\x02\x03\0\x04", "binary"),
        ("1," * 60_000, "limit of 100,000 characters"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_no_trace_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(BadInput, match=rf"a\.csv.*{message}"):
        read_text(tmp_path, text)


def test_a_long_table_whose_first_unicode_minus_comes_late(tmp_path):
    gains = read_text(tmp_path, "g_ab_db\n" + "0.000000000\n" * 20_000 + "\u221210\n").trace.ab
    assert gains[-1] / gains[0] == pytest.approx(0.1)


def test_the_unit_can_be_stated_for_a_column_that_names_none(tmp_path):
    assert read_text(tmp_path, "20\n10\n", "db").trace.ab == pytest.approx((20 / 11, 2 / 11))
    assert read_text(tmp_path, "20\n10\n", "linear").trace.ab == pytest.approx((4 / 3, 2 / 3))
    assert read_text(tmp_path, "g_ab_db\n20\n10\n", "linear").trace.ab == pytest.approx((20 / 11, 2 / 11))
    np.save(tmp_path / "a.npy", [20.0, 10.0])
    assert settings_of(*playing(tmp_path / "a.npy"), "air.trace_unit=db").tables.trace.ab[1] == pytest.approx(2 / 11)


@pytest.mark.parametrize(
    ("name", "link", "gains"),
    [
        ("numpy-header.csv", "ab", 10 ** np.array([2, 1, 0.3])),
        ("snr.csv", "ab", 10 ** np.array([2, 1, 0.3])),
        ("path-loss.csv", "ab", np.array([100, 10, 1])),
        ("semicolons.csv", "aw", np.array([2.5, 1, 1])),
        ("title.csv", "aw", np.array([2, 1])),
    ],
)
def test_tables_after_public_data_sets(name, link, gains):
    assert read_trace(CASES / name).trace.of(link) == pytest.approx(gains / gains.mean())


@pytest.mark.parametrize(("name", "p_c"), [("dbm-column.csv", 0.99), ("rssi-positive.csv", 0.397)])
def test_received_powers_are_decibels(name, p_c):
    assert predict(settings_of(*playing(CASES / name)), 256).p_c() == pytest.approx(p_c, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rssi-127.csv", "line 122"),
        ("spreadsheet-errors.csv", "line 3"),
        ("total.csv", "line 5"),
        ("octave-default.mat", "save -v7"),
    ],
)
def test_rows_that_are_no_measurement_are_refused(name, message):
    with pytest.raises(BadInput, match=message):
        read_trace(CASES / name)


def test_without_its_one_missing_reading_a_trace_gives_the_right_share(tmp_path):
    (tmp_path / "a.csv").write_text((CASES / "rssi-127.csv").read_text().replace("\n127\n", "\n"))
    assert predict(settings_of(*playing(tmp_path / "a.csv")), 256).p_c() == pytest.approx(0.583, abs=1e-3)


def test_a_strong_warden_stays_strong_unless_his_mean_is_set(caplog):
    told = *playing(CASES / "strong-warden.csv"), "model.q=5", "model.rate=1", "frame.n=64", "run.slots=600"
    table = simulate(*told)
    assert table["g_aw"].mean() / table["g_ab"].mean() == pytest.approx(1000) and not caplog.text
    assert summary_of(*told, table=table)["covertness"]["verdict"] == "violated"
    model = settings_of(*told, "model.lambda_aw=2").model
    assert (model.lambda_ab, model.lambda_aw, model.lambda_bb) == pytest.approx((1, 2, 3.1 / 3))
    assert "model.lambda_aw = 2 replaces the 1e+03" in caplog.text


def test_a_ratio_beyond_any_mean_gain_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("g_ab_db,g_bb_db\n-100,0\n-101,1\n")
    with pytest.raises(BadInput, match=r"set model\.lambda_bb"):
        settings_of(*playing(tmp_path / "a.csv"))
    assert settings_of(*playing(tmp_path / "a.csv"), "model.lambda_bb=1").model.lambda_bb == 1


def test_alpha_counts_the_truncated_slots_where_links_fade_together():
    summary = summary_of(*playing(CASES / "shared-shadowing.csv"), "frame.n=256", "run.slots=20000")
    g_ab, g_bw = 10 ** (np.loadtxt(CASES / "shared-shadowing.csv", delimiter=",", skiprows=1).T / 10)
    top, u = 100 * g_bw[:, None] / g_ab.mean(), np.linspace(0, 1, 4001)[1::2]
    false_alarms = stats.gamma.sf(256 * (1 + top) / (1 + u * top), 256).mean(axis=1)
    may_send = summary["q"] / (g_ab / g_ab.mean()) <= 10
    alpha = summary["metrics"]["alpha"]
    assert alpha["theory"] == pytest.approx(np.average(false_alarms, weights=1 - may_send / 2), abs=1e-4)
    assert alpha["theory"] > 3 * false_alarms[may_send].mean() and alpha["verdict"] == "agrees"


def test_a_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Measured on Monday"])
    sheet = book.create_sheet("Gains")
    for row in (["Office, second floor"], [], ["slot", "g_ab", "G_AW (dB)"], [1, 1, 10], [2, "3", 10]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert (found := read_trace(tmp_path / "a.xlsx")).trace.ab == (0.5, 1.5) and found.ratios == {"ab": 1, "aw": 5}
    sheet.append([3, "#DIV/0!", 10])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(BadInput, match="line 6"):
        read_trace(tmp_path / "a.xlsx")


SAVERS = {
    ".npz": lambda path, columns: np.savez_compressed(path, **columns),
    ".mat": lambda path, columns: savemat(path, columns, do_compression=True),
    ".parquet": lambda path, columns: pd.DataFrame(columns).to_parquet(path, use_dictionary=False),
}


@pytest.mark.parametrize("ending", [".npz", ".mat"])
def test_columns_of_unequal_length_are_refused(tmp_path, ending):
    SAVERS[ending](tmp_path / f"a{ending}", {"g_ab": np.ones(3), "g_aw": np.ones(4), "fs": 1e6})
    with pytest.raises(BadInput, match="unequal length: g_ab has 3, g_aw has 4"):
        read_trace(tmp_path / f"a{ending}")


@pytest.mark.parametrize("ending", SAVERS)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, ending):
    SAVERS[ending](path := tmp_path / f"a{ending}", {"g_ab": np.ones(200_000)})
    assert len(read_trace(path).trace.ab) == 200_000
    monkeypatch.setattr(gain_trace, "MOST_BYTES", 1_000_000)
    with pytest.raises(BadInput, match="unpacks to more than the limit"):
        read_trace(path)


def test_so_is_a_workbook(tmp_path):
    openpyxl.Workbook().save(data := io.BytesIO())
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(51_000_000))
    (tmp_path / "a.xlsx").write_bytes(data.getvalue())
    with pytest.raises(BadInput, match="unpacks to more than the limit"):
        read_trace(tmp_path / "a.xlsx")


def test_the_rows_that_are_not_played_take_no_memory(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(gain_trace, "MOST_SLOTS", 1000)
    read_text(tmp_path, "g_ab\n1\n2\n")  # chardet loads its models once, whatever the file's size.
    (tmp_path / "a.csv").write_text("g_ab\n" + "1.5\n" * 2_000_000)
    tracemalloc.start()
    assert len(read_trace(tmp_path / "a.csv").trace.ab) == 1000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4_000_000 and "more than 1,000 slots" in caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("g_ab\n1\n\n2\n\n", "from line 3 on"),
        ("g_ab\n1\n#5\n2\n", "from line 3 on"),
        ("g_ab,willie_gain\n1,5\n2,6\n", "willie_gain is not played"),
        ("g_ab_dbm,g_aw_db\n1,5\n2,6\n", "if 0 dBm was sent"),
    ],
)
def test_what_is_left_out_or_assumed_is_named(tmp_path, caplog, text, warning):
    assert len(read_text(tmp_path, text).trace.ab) == 2 and warning in caplog.text


@pytest.mark.parametrize("count", [20, 200, 2000])
def test_honest_fading_is_not_taken_for_a_code_or_a_total(tmp_path, count):
    for gains in np.random.default_rng(0).exponential(size=(30, count)):
        for name, values in (("g_ab", gains), ("rssi", np.rint(10 * np.log10(gains) - 60))):
            assert len(read_text(tmp_path, "\n".join([name, *map(str, values)])).trace.ab) == count


def test_an_earlier_run_or_any_export_of_it_is_played_in_order_at_the_means_asked_for(tmp_path):
    earlier = settings_of(*SHORT, "run.slots=300", "air.fading=doppler")
    folder, gains = store(tmp_path / "run", earlier), simulate(*SHORT, "run.slots=300", "air.fading=doppler")
    for ending in WRITERS:
        export(folder, tmp_path / f"a{ending}")
        np.testing.assert_allclose(read_trace(tmp_path / f"a{ending}").trace.aw, read_trace(folder).trace.aw)
    played = simulate(*SHORT, "run.slots=600", "air.fading=trace", f"air.trace={folder}", "model.lambda_bw=2")
    for link in ("g_ab", "g_aw", "g_bw", "g_bb"):
        scale = 2 / gains[link].mean() if link == "g_bw" else 1 / gains["g_ab"].mean()
        np.testing.assert_allclose(played[link], np.tile(scale * gains[link], 2))
    np.testing.assert_allclose(np.sqrt(played["g_ab_est"]), np.sqrt(played["g_ab"]), atol=0.02)


def test_links_that_borrow_one_column_are_independent_and_theory_agrees(tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(1).gamma(3, 1 / 3, 20))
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
