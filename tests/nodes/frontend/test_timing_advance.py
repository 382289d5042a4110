import numpy as np
import pytest

from direct_bench import DirectPluto, bench_table
from in_process import settings_of
from testbed.bench.iio_attributes import PHY
from testbed.calibration.record import Calibration


@pytest.mark.parametrize("blocks_later", [3, 4])
def test_a_short_loss_while_bob_measures_the_round_trip_does_not_put_her_off_time_for_good(monkeypatch, blocks_later):
    stream, aligned_for = DirectPluto.stream, []

    def with_a_loss(radio, front):
        stream(radio, front)
        if radio._radio.name == "alice" and (aligned_for or front.loop_delay is not None):
            aligned_for.append(1)
            if len(aligned_for) == blocks_later:
                radio._pluto.write(f"{PHY} DEBUG fault", "underflow 20", 0.0)
            if len(aligned_for) == blocks_later + 3:  # The flag is polled a little later.
                front.lost("underflows")

    monkeypatch.setattr(DirectPluto, "stream", with_a_loss)
    settings = settings_of("run.slots=80", "bench.gain_error_db=0", config="virtual-bench")
    rows = bench_table(settings, Calibration.nominal(settings))
    hers = rows["valid"] & (rows["pa"] > 0)
    assert hers.sum() > 10 and not np.any(rows["lag"][hers])
