"""In lock-step, USB takes the bench's time and none of the computer's."""

import time

import numpy as np
import pytest

from benches import virtual_bench
from configs.building import scenario_of
from configs.loader import load
from configs.radios.pluto import USB_BYTES_PER_SECOND
from nodes.radios import driver_for
from nodes.radios.pipelined import Pipelined
from testbed.bench.usb import UsbLink


def test_an_exchange_waits_for_the_last_on_its_connection_and_for_the_bytes_of_all():
    link, size = UsbLink(1e-3), USB_BYTES_PER_SECOND // 100
    assert link.end_of(size, earliest=5.0, previous=5.1) == pytest.approx(5.111)
    assert link.end_of(size, earliest=5.0, previous=0.0) == pytest.approx(5.02)
    assert UsbLink(0).end_of(size, earliest=5.0, previous=5.1) == 5.0


def test_a_paced_exchange_is_slept_for():
    began = time.monotonic()
    UsbLink(0.02).sleep(USB_BYTES_PER_SECOND // 100, began)
    assert time.monotonic() - began >= 0.03


@pytest.mark.processes
@pytest.mark.parametrize(
    ("profile", "rate_hz", "loses"), [("realistic", 2e6, False), ("realistic", 4e6, True), ("default", 4e6, False)]
)
def test_in_lock_step_it_never_sleeps_and_loses_what_it_cannot_carry(tmp_path, monkeypatch, profile, rate_hz, loses):
    """At 4 bytes a sample each way, USB carries 2.6 MS/s."""
    (tmp_path / "sitecustomize.py").write_text("from testbed.bench.usb import UsbLink\ndel UsbLink.sleep")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with virtual_bench(tmp_path, f"bench.profile={profile}") as bench:
        config = scenario_of(load(bench.config, [f"radio.sample_rate_hz={rate_hz}"])).radios["bob"]
        radio, block = Pipelined(driver_for(config)), np.zeros(config.buffer, np.complex64)
        radio.configure()
        try:
            for _ in range(config.queue_buffers):
                radio.write(block, 0)
            losses = [(radio.read(), radio.write(block, 0), radio.status())[-1] for _ in range(40)]
        finally:
            time.sleep(0.2)  # For the transfers that are under way.
            radio.close()
    assert any(map(any, losses)) == loses
