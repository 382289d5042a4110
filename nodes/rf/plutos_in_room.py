"""Three virtual Plutos with their antennas in a room, and the true gains between them for the scorer."""

from collections.abc import Mapping

import numpy as np

from configs.arrays import Columns, Reals
from configs.room import LINK_ENDS
from nodes.channel.interference import Interference
from nodes.channel.room import Room
from nodes.rf.pluto_rf import PlutoRf
from nodes.rf.transceiver import PropagationPath


class PlutosInRoom:
    def __init__(self, room: Room, plutos: Mapping[str, PlutoRf]) -> None:
        self._room, self._plutos = room, plutos
        interference = Interference(room.spec.air) if room.spec.air.interference else None
        for ear, own in plutos.items():
            own.radio.level_echoes(
                *(hertz / room.spec.sample_rate_hz for hertz in (room.spec.offset_hz, room.spec.band_hz))
            )
            if interference:
                own.overhear(interference, room.spec.band_hz)
            for sender, theirs in plutos.items():
                if not sender == ear == "willie":  # He has no circulator.
                    (gain, lag), *later = room.taps(sender, ear)
                    own.radio.paths.append(PropagationPath(theirs.radio, gain, delay_seconds=lag, later=tuple(later)))

    def true_gains(self, times: Reals) -> Columns:
        """Of "ab", "aw", "bw" and "bb", from one converter's full scale to the other's. Shapes: as `times`."""
        gains: Columns = {}
        for link in ("ab", "aw", "bw", "bb"):
            sender, ear = LINK_ENDS[link]
            ends = self._power_gain(sender, "tx", times) * self._power_gain(ear, "rx", times)
            gains[link] = ends * self._room.power_gain(sender, ear, times)
        return gains

    def _power_gain(self, role: str, side: str, times: Reals) -> Reals:
        own = self._plutos[role]
        drift_db = np.array([own.radio.profile.gain_drift_db.at(time) for time in times.tolist()])
        return np.asarray(own.gain(side) ** 2 * 10 ** (drift_db / 10))
