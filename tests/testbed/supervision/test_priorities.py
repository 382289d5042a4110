import pytest

from configs.building import scenario_of
from configs.loader import load
from in_process import plan_of
from testbed.supervision.priorities import can_wait, is_batch, may_lag

EVERYONE = {"alice", "bob", "willie", "bench"}


@pytest.mark.parametrize(
    ("config", "settings", "waiting", "batch"),
    [
        ("truncated", [], set(), EVERYONE),
        ("virtual-bench", [], set(), EVERYONE),
        ("office", [], {"bob", "willie"}, {"bob", "willie"}),
        ("office", ["bench.paced=true"], {"bob", "willie"}, set()),
    ],
)
def test_the_shortest_queue_comes_first_and_nothing_is_put_off_in_real_time(config, settings, waiting, batch):
    devices = scenario_of(load(config, settings)).devices
    assert {name for name in EVERYONE if can_wait(devices, name)} == waiting
    assert {name for name in EVERYONE if is_batch(devices, name)} == batch


def test_simulated_radios_wait_for_alice_alone():
    assert may_lag(plan_of("air.delay=1")) == {"bob", "willie"}
    assert not may_lag(plan_of())
