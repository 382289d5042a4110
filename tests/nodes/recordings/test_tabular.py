"""I and Q as text and in MATLAB's files, and the headers that some programs put before raw samples."""

import numpy as np
import pytest
from scipy.io import savemat

from configs.errors import BadInput
from driving import ROOT
from nodes.recordings import open_recording, tabular
from testbed.tools.radiometer import measure

CASES = ROOT / "tests" / "cases"
X = np.array([0.5 - 1j, 2 + 0.25j, -1.5j])


def samples_of(path, **choices):
    with open_recording(path, **choices) as recording:
        return recording.read(0, recording.samples)


def test_iq_as_text():
    found = measure(CASES / "iq-as-text.csv", 300, None, None, None)
    assert (found["samples"], *found["power"]) == pytest.approx((300, 0.020184), abs=1e-6)
    with pytest.raises(BadInput, match="is text, not cs8"):
        measure(CASES / "iq-as-text.csv", 300, "cs8", None, None)


def test_rtl_tcps_header_is_left_out():
    found = measure(CASES / "rtl-tcp-header.cu8", 1024, None, None, None)
    assert found["power"][0] == pytest.approx(0.00191, abs=5e-6) and "rtl_tcp" in found["notes"][0]


def test_an_xml_header_is_refused_by_name():
    with pytest.raises(BadInput, match="XML header"):
        measure(CASES / "xml-header.uff", 1024, "cu8", None, None)


@pytest.mark.parametrize("name", ["a.csv", "a.txt"])
@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1\n2,0.25\n0,-1.5\n",
        "0.5 -1\n2 0.25\n0 -1.5\n",
        "Capture 3\nQ;time;I\n-1;0;0,5\n0,25;1;2\n-1,5;2;0\n",
        ",Real,Imag\n0,0.5,-1\n1,2,0.25\n2,0,-1.5\n",
        " (5.0e-01-1.0e+00j)\n (2.0e+00+2.5e-01j)\n (0.0e+00-1.5e+00j)\n",
        "rx\n0.5 - 1i\n2 + 0.25i\n0 - 1.5i\n",
    ],
)
def test_text_as_people_save_it(tmp_path, monkeypatch, name, text):
    monkeypatch.setattr(tabular, "CHUNK_ROWS", 2)
    (tmp_path / name).write_text(text + "\n")
    np.testing.assert_array_equal(samples_of(tmp_path / name), X)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("I,Q\n1,2\n#N/A,3\n", "line 3"),
        ("I,Q\n1,2\n3\n", "line 3: Q has no value"),
        ("time,power\n1,2\n", "Name two of them I and Q"),
        ("0,1\n0.5,-1\n", "pandas"),
        pytest.param("".join(f"{k / 1e6},{(-1) ** k}\n" for k in range(30)), "only rises", id="time"),
        pytest.param("".join(f"{k % 3},{np.angle(np.exp(1j * k))}\n" for k in range(30)), "a phase", id="polar"),
        ("1,2,3\n", "3 columns with no names"),
        ("tx_i,tx_q,rx_i,rx_q\n1,2,3,4\n", "tx, rx. Choose one with --member"),
    ],
)
def test_what_is_not_i_and_q_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(BadInput, match=message):
        samples_of(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "variables",
    [
        {"x": X, "gain": 3.0, "title": "A capture"},
        {"x": X[:, None].astype(np.complex64)},
        {"iq": np.c_[X.real, X.imag]},
        {"iq": np.array([X.real, X.imag])},
        {"rxQ": X.imag, "rxI": X.real},
        {"capture": {"samples": X, "fs": 1e6}},
    ],
)
def test_matlabs_files(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    np.testing.assert_array_equal(samples_of(tmp_path / "a.mat"), X)


def test_a_converters_unsigned_codes_get_a_note(tmp_path):
    (tmp_path / "a.csv").write_text("I,Q\n" + "120,130\n135,127\n" * 20)
    assert "subtract" in measure(tmp_path / "a.csv", 40, None, None, None)["notes"][0]


def test_a_member_and_a_channel_choose_within_a_mat_file(tmp_path):
    savemat(tmp_path / "a.mat", {"tx": 2 * X, "rx": np.c_[0 * X, X]})
    np.testing.assert_array_equal(samples_of(tmp_path / "a.mat", member="rx", channel=1), X)
    with pytest.raises(BadInput, match="tx, rx. Choose one"):  # noqa: RUF043
        samples_of(tmp_path / "a.mat")
