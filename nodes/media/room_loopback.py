"""A room on the loopback: three front ends on the bench's own virtual Plutos, in lock-step and without libiio."""

from functools import partial

import numpy as np

from configs.arrays import Columns, Reals
from configs.radios import pluto
from configs.schema import ROLES
from configs.seeds import derive
from nodes.channel.room import Room
from nodes.frontend.frontend import front_end_for
from nodes.frontend.truth import true_columns
from nodes.media.base import Medium, Ports, Report
from nodes.rf.impairments import quantise
from nodes.rf.pluto_rf import PlutoRf
from nodes.rf.plutos_in_room import PlutosInRoom
from nodes.runtime.row_joiner import RowJoiner
from nodes.transport.specs import RoomLoopbackSpec

CONVERTER_BITS = pluto.SPEC.converter_bits


class RoomLoopback(Medium):
    def __init__(self, spec: RoomLoopbackSpec, ports: Ports, slots: range) -> None:
        self._spec, self._slots = spec, slots
        self._tuned_hz = {role: radio.carrier_hz for role, radio in spec.radios.items()}
        self._plutos = {role: self._pluto(role) for role in ROLES}
        self._room = PlutosInRoom(Room(spec.room, slots.start), self._plutos)
        self._fronts = {
            role: front_end_for(spec.front_ends[role], ports[role], slots, partial(self._retune, role))
            for role in ROLES
        }

    def run(self, report: Report) -> None:
        joiner, time, stream = RowJoiner(ROLES, self._slots.start), 0.0, self._spec.front_ends["bob"]
        while joiner.next_slot < self._slots.stop:
            time += stream.block / stream.sample_rate_hz
            counts = {role: own.radio.due(time) for role, own in self._plutos.items()}
            for role, own in reversed(
                self._plutos.items()
            ):  # Alice hears first and sends last, to have time to answer.
                if self._spec.radios[role].transmits:
                    x = quantise(self._fronts[role].transmit(counts[role]), CONVERTER_BITS, 1.0)
                    own.radio.transmit(own.through_filter(x), own.gain("tx"))
            for role, own in self._plutos.items():
                heard = quantise(own.receive(counts[role]), CONVERTER_BITS, 1.0)
                if self.record_raw:
                    self.record_raw(role, heard, stream.sample_rate_hz, self._tuned_hz[role])
                self._fronts[role].receive(heard)
                own.radio.step(counts[role])
                if (rows := self._fronts[role].rows()) and (joined := joiner.add(role, rows)):
                    report(joined | self._truth(joined))

    def _pluto(self, role: str) -> PlutoRf:
        radio = self._spec.radios[role]
        own = PlutoRf(
            role, self._spec.bench, radio.sample_rate_hz, derive(self._spec.noise_seed, f"{role} {self._slots.start}")
        )
        own.gain_db, own.has_fir = {"tx": radio.tx_gain_db, "rx": radio.rx_gain_db}, True
        own.tune(radio.carrier_hz, radio.carrier_hz)
        own.start_transmitting()
        return own

    def _retune(self, role: str, hertz: float) -> None:
        wanted = self._tuned_hz[role] = round(self._spec.radios[role].carrier_hz + hertz)
        self._plutos[role].tune(wanted, wanted)

    def _truth(self, rows: Columns) -> Columns:
        if "opening" not in rows:  # They are only listening.
            return {}
        return true_columns(self._true_gains, self._spec.front_ends, rows["opening"] + rows["slot"] - self._slots.start)

    def _true_gains(self, positions: Reals) -> Columns:
        bob = self._plutos["bob"]
        ahead = positions + bob.filter_delay - bob.radio.count
        return self._room.true_gains(np.array([bob.radio.time_after(samples) for samples in ahead.tolist()]))
