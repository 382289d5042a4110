"""The monitor and the report in a real Chromium, which can reach nothing but 127.0.0.1."""

import re
import shutil
import signal
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
import zmq
from playwright.sync_api import sync_playwright

from analysis.storage.run_reader import parts_of, read_table
from driving import assert_same_table, children, run, running, wait_for

pytestmark = pytest.mark.processes

OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic", "--no-proxy-server"
DRAWN = "name => Bokeh.documents[0]?.get_model_by_name(name).get_length() > 2"


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page, faults = browser.new_page(), []
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda r: urlsplit(r.url).hostname not in (None, "127.0.0.1") and faults.append(r.url))
        yield page
        assert not faults


def addresses(process):
    text = process.stderr.readline() + process.stderr.readline()
    return re.search(r"http://\S+", text)[0], re.search(r"willie (tcp://\S+)", text)[1]


def test_the_report(page, small_run):
    page.goto((small_run.folder / "report.html").as_uri())
    assert f"{small_run.measured('xi'):.4f}" in page.inner_text("#metrics")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 8
    with page.expect_download() as download:
        page.click("text=PDF")
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_the_monitor_follows_a_run_to_its_end(page, tmp_path):
    with running(tmp_path, "run.slots=100000000", "run.batch=32", flags=["--monitor"]) as process:
        page.goto(addresses(process)[0])
        for source in ("spectra", "recent", "history"):
            page.wait_for_function(DRAWN, arg=source)
        shown = page.evaluate("Bokeh.documents[0].get_model_by_name('history').data")
        assert shown["xi_theory"][-1] == pytest.approx(0.8610, abs=1e-4)
        assert abs(shown["xi"][-1] - 0.8610) < 1.5 * (shown["xi_high"][-1] - shown["xi_low"][-1])
        process.send_signal(signal.SIGINT)
        page.wait_for_selector("text=The run has ended")
        assert process.wait() == 130


def test_the_tap_gives_bare_samples_and_stuck_watchers_change_nothing(tmp_path):
    # The run has no end of its own, which could come before the watchers do.
    with running(tmp_path / "a", "run.slots=100000000", "run.batch=1", "frame.n=256", flags=["--monitor"]) as process:
        url, tap = addresses(process)
        reader = zmq.Context.instance().socket(zmq.SUB)
        reader.rcvhwm, reader.linger, reader.rcvtimeo, reader.subscribe = 1, 0, 60_000, b""
        with reader.connect(tap), socket.create_connection(("127.0.0.1", urlsplit(url).port)):
            slot = np.frombuffer(reader.recv(), np.complex64)[176 : 176 + 256]
            children(process)["monitor"].kill()
            parts = len(parts_of(tmp_path / "a"))
            wait_for(lambda: len(parts_of(tmp_path / "a")) > parts + 1)
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
    table = read_table(tmp_path / "a")
    assert np.isclose(table["t"], np.mean(np.abs(slot) ** 2), rtol=1e-5).any()
    assert_same_table(table, run(tmp_path / "b", f"run.slots={len(table['t'])}", "frame.n=256").table)
