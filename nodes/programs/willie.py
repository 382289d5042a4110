"""Willie: estimate g_bw from Bob's pilot, and raise an alarm when a slot holds more power than Bob alone can give."""

from typing import TYPE_CHECKING

import numpy as np

from configs.arrays import Columns, Reals
from configs.data_files import DataWatch
from configs.detectors import AFTER_RUN, column_of
from configs.geometry import SlotFormat
from nodes.detectors import Detector
from nodes.detectors.own import OwnDetector
from nodes.detectors.view import View
from nodes.phy.kernels import mean_power
from nodes.phy.slot_layout import SlotLayout
from nodes.phy.slot_queue import SlotQueue
from nodes.programs.even_batches import EvenBatches, cut_at
from nodes.programs.node import check_length
from nodes.programs.predictor import GainPredictor
from nodes.specs.programs import WillieSpec
from nodes.transport.messages import DataRead, RxBatch

if TYPE_CHECKING:
    from nodes.detectors.raw_band import RawBand


class Willie:
    """He has his samples and the public settings, and nothing else."""

    def __init__(self, spec: WillieSpec) -> None:
        self._settings, self._layout = spec.settings, SlotLayout(SlotFormat.of(spec.settings))
        self._guard, self._laws = spec.guard, spec.laws
        self._spec, self._watch = spec, DataWatch(list(spec.wardens.values()))
        self._stops = (*spec.restarts, spec.stop_slot)
        self._detectors = [self._detector(entry) for entry in spec.detectors if entry not in AFTER_RUN]
        self._predictor = GainPredictor(spec.horizon) if spec.horizon else None
        self._batches = EvenBatches(spec.raw, self._stops) if spec.raw else None
        self._waiting = [SlotQueue() for _ in range(1 + len(self._detectors))]

    def listen(self, heard: RxBatch) -> tuple[Columns, DataRead | None]:
        """The columns are those of the next slots that all of his detectors have judged. There may be none."""
        check_length(heard, self._layout.length)
        for batch in self._batches.add(heard) if self._batches else cut_at(heard, self._spec.restarts):
            if batch.first in self._spec.restarts:
                self._start_afresh()
            for queue, found in zip(self._waiting, self._judge(batch), strict=True):
                for columns in found:
                    queue.put(columns)
        count = min(map(len, self._waiting))
        judged = {name: column for queue in self._waiting if count for name, column in queue.take(count).items()}
        return judged, DataRead(checksums=read) if (read := self._watch.news()) else None

    def _judge(self, heard: RxBatch) -> list[list[Columns]]:
        """Measure each slot's power against his threshold, and give it to each of his other detectors."""
        layout, y = self._layout, heard.symbols
        g_bw = np.abs(layout.estimate_channel(y)) ** 2
        if (antennas := self._settings.bob.antennas) > 1:  # Their mean, since they share the AN's power.
            g_bw = np.mean(np.abs(layout.estimate_channels(y[:, None], antennas)[:, 0]) ** 2, axis=1)
        pilots: Columns = {}
        if self._predictor:
            pilots, g_bw = {"g_bw_pilot": g_bw}, self._predictor.predict(g_bw)
        t = mean_power(y, layout.data_start, layout.data_stop)
        tau = self._threshold(g_bw)
        columns: Columns = {"g_bw_est": g_bw, "t": t, "tau": tau, "alarm": t > tau, "valid": heard.valid} | pilots
        arrays, band = (heard.slots, heard.valid, heard.samples), self._band(heard)
        for array in (*arrays, t, tau, g_bw):
            array.flags.writeable = False
        view = View(*arrays, heard.samples_per_symbol, t, tau, g_bw, self._settings, self._laws, layout, band)
        with np.errstate(all="ignore"):  # An invalid slot holds only zeros.
            if self._settings.leak.tone:
                columns["tone"] = np.abs(view.symbols.mean(axis=1)) ** 2 * layout.n / t
            return [[columns], *(detector.columns(view) for detector in self._detectors)]

    def _start_afresh(self) -> None:
        """As he did when the run that he now hears again was resumed."""
        self._predictor = GainPredictor(self._spec.horizon) if self._spec.horizon else None
        for detector in self._detectors:
            detector.forget()

    def _detector(self, entry: str) -> Detector | OwnDetector:
        spec, column = self._spec, column_of(entry, self._spec.detectors)
        code = spec.wardens.get(entry)
        return OwnDetector(entry, column, code, self._watch, self._stops) if code else Detector(entry, column)

    def _band(self, heard: RxBatch) -> "RawBand | None":
        if not (form := self._spec.raw) or heard.raw is None or heard.marks is None:
            return None
        from nodes.detectors.raw_band import RawBand  # The ideal loopback has no need to load it.

        heard.raw.flags.writeable = heard.marks.flags.writeable = False
        return RawBand(heard.raw, heard.marks[:, 0], heard.marks[:, 1], form, self._spec.leader)

    def _threshold(self, g_bw: Reals) -> Reals:
        settings = self._settings
        if settings.willie.tau != "auto":
            return np.full_like(g_bw, settings.willie.tau)
        tau = self._laws.threshold(settings.model.point()).at(g_bw)
        return tau * float(1 + self._guard / np.sqrt(settings.frame.n))
