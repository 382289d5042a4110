"""Runs on virtual Plutos inside the test's own process, with calls in place of libiio and its sockets."""

from contextlib import nullcontext
from unittest import mock

import numpy as np

from analysis.metrics.counts import valid_rows, with_outcomes
from configs.schema import ROLES
from in_process import DirectPort, build, joined_table, seeded
from nodes.frontend.frontend import FrontEnd
from nodes.runtime.row_joiner import RowJoiner
from testbed.bench.iio_attributes import PHY, RX, TX
from testbed.bench.scheduler import BenchScheduler
from testbed.calibration import procedure
from testbed.calibration.scaling import map_model
from testbed.supervision.node_plan import plan_nodes
from testbed.supervision.media_plan import plan_medium


class DirectRadio:
    def __init__(self, pluto, spec, port, slots):
        self._pluto, self._radio = pluto, spec.radio
        self.front = FrontEnd(spec.front_end, port, slots, self._tune)
        for path, value in {
            "calib_mode": "manual_tx_quad",
            "INPUT voltage0 sampling_frequency": spec.radio.sample_rate_hz,
            "INPUT out voltage_filter_fir_en": 1,
            "INPUT voltage0 gain_control_mode": "manual",
            "INPUT voltage0 hardwaregain": spec.radio.rx_gain_db,
            "OUTPUT voltage0 hardwaregain": spec.radio.tx_gain_db,
            "OUTPUT altvoltage1 powerdown": int(not spec.radio.transmits),
        }.items():
            pluto.write(f"{PHY} {path}", str(value), 0.0)
        self._tune(0)
        for device in (RX, TX) if spec.radio.transmits else (RX,):
            pluto.open(device, spec.radio.buffer, False)

    def _tune(self, hertz):
        for oscillator in ("altvoltage0", "altvoltage1"):
            self._pluto.write(f"{PHY} OUTPUT {oscillator} frequency", str(self._radio.carrier_hz + hertz), 0.0)

    def stream(self):
        size, queues = self._radio.buffer, self._pluto.queues
        while len(queues[RX].samples) >= size:
            self.front.receive(queues[RX].take(size))
        while TX in queues and queues[TX].room >= size:
            queues[TX].put(np.rint(self.front.transmit(size) * 2048) / 2048)


def calibration_of(settings, with_controls=True):
    def gather(plan, own):
        return valid_rows(run_directly(plan, own.model_copy(update={"bench": settings.bench})))

    with nullcontext() if with_controls else mock.patch.object(procedure, "_controls", return_value=[]):
        return procedure.calibrate_with(gather, settings, {}, None)


def bench_table(settings, calibration):
    plan = plan_nodes(settings, seeded(settings), {}, None) | plan_medium(
        settings, seeded(settings), map_model(calibration, settings).checked().scales
    )
    return with_outcomes(run_directly(plan, settings), settings.model.rate)


def run_directly(plan, settings):
    """The slot table that a plan for nodes and radios gives on a fresh bench."""
    bench, slots = BenchScheduler(settings.bench, settings.air.delay), range(settings.run.slots)
    ports = {role: DirectPort(build(plan[role])) for role in ROLES}
    radios = {role: DirectRadio(bench.plutos[role], plan[f"{role}-radio"], ports[role], slots) for role in ROLES}
    joiner, reported = RowJoiner(ROLES, 0), []
    while joiner.next_slot < slots.stop:
        for role, radio in radios.items():
            radio.stream()
            if (own := radio.front.rows()) and (columns := joiner.add(role, own)):
                reported.append(columns)
        bench.advance(bench.now + settings.radio.buffer_of("alice") / settings.radio.sample_rate_hz)
    return joined_table(reported, ports, len(slots))
