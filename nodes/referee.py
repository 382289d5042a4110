"""The referee, who measures what no node can know: the gain from Alice to Willie.

He has Willie's samples and both senders' secrets. He runs in the supervisor, and says nothing to any node.
"""

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples
from nodes.coding.source import source_of
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.runtime.slot_queue import SlotQueue
from nodes.transport.messages import RxBatch
from nodes.transport.specs import RefereeSpec


class Referee:
    def __init__(self, spec: RefereeSpec) -> None:
        self._layout, self._heard = SlotLayout(spec.alice.slot), SlotQueue()
        self._source = source_of(spec.alice.traffic, spec.alice.seed, spec.alice.file)
        self._an = CounterRng(spec.bob_seed, "an")

    def hear(self, heard: RxBatch) -> None:
        """Keep Willie's next slots until their rows are whole."""
        self._heard.put({"data": heard.symbols[:, self._layout.data_start : self._layout.data_stop]})

    def columns(self, rows: Columns) -> Columns:
        """`g_aw_est` for the next rows. It is NaN where Alice was silent."""
        layout, hers = self._layout, (rows["pa"] > 0) & rows["valid"]
        y, slots, g_aw = self._heard.take(len(hers))["data"][hers], rows["slot"][hers], np.full(len(hers), np.nan)
        if len(slots):
            an = np.empty((len(slots), layout.length), np.complex64)
            self._an.fill(an, slots, 1.0, layout.guard_start)
            an = an[:, layout.data_start : layout.data_stop]
            g_aw[hers] = arriving_power(y, self._source(slots), an) / rows["pa"][hers]
        return {"g_aw_est": g_aw}


def arriving_power(y: Samples, x: Samples, an: Samples) -> Reals:
    """The power with which x of unit power arrives in y. The AN is fitted too, or it would drown her.

    Shapes: (slots, n) to (slots,).
    """
    terms = np.stack([x[:, 1:-1], an[:, :-2], an[:, 1:-1], an[:, 2:]], axis=1).astype(complex)
    conjugate = terms.conj()
    weights: Gains = np.linalg.solve(conjugate @ terms.transpose(0, 2, 1), conjugate @ y[:, 1:-1, None])
    rest = y[:, 1:-1] - (weights * terms).sum(1)
    # The fit's own error would add to a weak signal. What is left must still be a power.
    error = np.mean(np.abs(rest) ** 2, axis=1) / rest.shape[1]
    return np.asarray(np.maximum(np.abs(weights[:, 0, 0]) ** 2 - error, 1e-3 * error))
