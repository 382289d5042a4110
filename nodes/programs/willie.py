"""Willie: estimate g_bw from Bob's pilot, and raise an alarm when a slot holds more power than Bob alone can give."""

import numpy as np

from configs.arrays import Columns, Reals
from configs.data_files import DataWatch
from configs.geometry import SlotFormat
from nodes.detectors import Detector
from nodes.detectors.view import View
from nodes.phy.kernels import mean_power
from nodes.phy.slot_layout import SlotLayout
from nodes.programs.node import check_length
from nodes.programs.predictor import GainPredictor
from nodes.specs.programs import WillieSpec
from nodes.transport.messages import DataRead, RxBatch


def best_threshold(g_bw: Reals, pb_max: float, noise_w: float) -> Reals:
    """τ* = Pb_max g_bw + σw², the best as n → ∞ (Proposition 1). Shape: (slots,)."""
    return pb_max * g_bw + noise_w


class Willie:
    """He has his samples and the public settings, and nothing else."""

    def __init__(self, spec: WillieSpec) -> None:
        self._settings, self._layout = spec.settings, SlotLayout(SlotFormat.of(spec.settings))
        self._guard, self._laws = spec.guard, spec.laws
        entries = [entry for entry in spec.detectors if entry != "radiometer"]
        self._watch = DataWatch(list(spec.wardens.values()))
        self._detectors = [Detector(entry, spec.wardens.get(entry), self._watch) for entry in entries]
        self._predictor = GainPredictor(spec.horizon) if spec.horizon else None

    def listen(self, heard: RxBatch) -> tuple[Columns, DataRead | None]:
        """Measure each slot's power against his threshold, and give it to each of his other detectors."""
        layout = self._layout
        check_length(heard, layout.length)
        y = heard.symbols
        g_bw = np.abs(layout.estimate_channel(y)) ** 2
        pilots: Columns = {}
        if self._predictor:
            pilots, g_bw = {"g_bw_pilot": g_bw}, self._predictor.predict(g_bw)
        t = mean_power(y, layout.data_start, layout.data_stop)
        tau = self._threshold(g_bw)
        columns: Columns = {"g_bw_est": g_bw, "t": t, "tau": tau, "alarm": t > tau} | pilots
        for array in (heard.samples, t, tau, g_bw):
            array.flags.writeable = False
        view = View(heard.samples, heard.samples_per_symbol, t, tau, g_bw, self._settings, self._laws, layout)
        with np.errstate(all="ignore"):  # An invalid slot holds only zeros.
            if self._settings.leak.tone:
                columns["tone"] = np.abs(view.symbols.mean(axis=1)) ** 2 * layout.n / t
            for detector in self._detectors:
                columns |= detector.columns(view)
        return columns, DataRead(checksums=read) if (read := self._watch.news()) else None

    def _threshold(self, g_bw: Reals) -> Reals:
        settings = self._settings
        if settings.willie.tau != "auto":
            return np.full_like(g_bw, settings.willie.tau)
        tau = best_threshold(g_bw, settings.model.pb_max, settings.model.noise_w)
        return tau * float(1 + self._guard / np.sqrt(settings.frame.n))
