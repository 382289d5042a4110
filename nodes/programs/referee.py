"""The referee, who measures what no node can know: the gain from Alice to Willie.

He has Willie's samples and both senders' secrets. He runs in the supervisor, and says nothing to any node.
"""

import functools

import numpy as np

from configs.arrays import Columns, Gains, Reals, Samples, Slots
from configs.geometry import ROLL_OFF
from nodes.coding.source import source_of
from nodes.phy.keystream import stream_of
from nodes.phy.slot_layout import SlotLayout
from nodes.phy.slot_queue import SlotQueue
from nodes.specs.programs import RefereeSpec
from nodes.transport.messages import RxBatch

# She is looked for this many symbols to either side of the AN, and must stand out by so many standard deviations.
MOST_LAG, SURE_LAG = 50, 6
BAND_EDGE = 7 / 16  # From the centre of the band, in symbol rates.


class Referee:
    def __init__(self, spec: RefereeSpec) -> None:
        self._layout, self._heard = SlotLayout(spec.alice.slot), SlotQueue()
        self._source = source_of(spec.alice.traffic, spec.alice.secret, spec.alice.file)
        self._an = stream_of(spec.bob_secret, "an")

    def hear(self, heard: RxBatch) -> None:
        """Keep Willie's next slots until their rows are whole."""
        self._heard.put({"data": heard.symbols[:, self._layout.data_start : self._layout.data_stop]})

    def columns(self, rows: Columns) -> Columns:
        """For the next rows: `g_aw_est`, NaN where Alice was silent, and the `stray` power that neither one sent."""
        hers, y = (rows["pa"] > 0) & rows["valid"], self._heard.take(len(rows["slot"]))["data"]
        (g_aw, stray), an = np.full((2, len(hers)), np.nan), self._unit_an(rows["slot"])
        stray[~hers] = _fitted(y[~hers], _around(an[~hers]))[1]
        if hers.any():
            arrived, stray[hers] = _arriving(y[hers], self._source(rows["slot"][hers]), an[hers])
            g_aw[hers] = arrived / rows["pa"][hers]
        return {"g_aw_est": g_aw, "stray": stray}

    def alice_in(self, y: Samples, slots: Slots, may_lag: bool = False) -> Reals:
        """The power with which she arrives in the data of these slots. Shapes: (slots, n), (slots,).

        Within a room she comes together with the AN. At any other receiver she `may_lag` it, or lead it.
        """
        x, an = self._source(slots), self._unit_an(slots)
        return _arriving(y, _as_it_arrives(x, y, an) if may_lag else x, an)[0]

    def bob_in(self, y: Samples, slots: Slots) -> Reals:
        """How well that data matches his AN, where chance gives 1 on average."""
        an = self._unit_an(slots)
        return np.asarray(np.abs(np.vecdot(an, y)) ** 2 / (np.vecdot(y, y).real + 1e-30), float)

    def bob_at_band_edges(self, y: Samples, slots: Slots) -> tuple[Reals, Reals]:
        """His AN's power near half the symbol rate: as it arrived, and as a flat filter would have passed it.

        Summed over slots, their ratio is the filter's amplitude there. Shapes: (slots, n), (slots,) to (slots,).
        """
        sent, heard = np.fft.fft(self._unit_an(slots)), np.fft.fft(y)
        f = np.abs(np.fft.fftfreq(y.shape[1]))
        middle, edges = f < (1 - ROLL_OFF) / 2, f >= BAND_EDGE
        # The gain is estimated twice, from alternate bins. Their product has no bias from noise, as a square would.
        first, second = (
            np.vecdot(part := sent[:, middle][:, k::2], heard[:, middle][:, k::2]) / np.vecdot(part, part)
            for k in (0, 1)
        )
        at_edges, power = np.vecdot(sent[:, edges], heard[:, edges]), np.vecdot(sent[:, edges], sent[:, edges]).real
        return (at_edges * first.conj()).real.astype(float), (power * second * first.conj()).real.astype(float)

    def _unit_an(self, slots: Slots) -> Samples:
        an = np.empty((len(slots), self._layout.length), np.complex64)
        self._an.fill(an, slots, 1.0, self._layout.guard_start)
        return an[:, self._layout.data_start : self._layout.data_stop]


def _arriving(y: Samples, x: Samples, an: Samples) -> tuple[Reals, Reals]:
    """The power with which x of unit power arrives in y, and that which is left. Shapes: (slots, n) to (slots,).

    The AN is fitted too, or it would drown her.
    """
    weights, left = _fitted(y, [x[:, 1:-1], *_around(an)])
    # The fit's own error would add to a weak signal. What is left must still be a power.
    error = left / (y.shape[1] - 2)
    return np.maximum(np.abs(weights[:, 0]) ** 2 - error, 1e-3 * error), left


def _around(an: Samples) -> list[Samples]:
    return [an[:, :-2], an[:, 1:-1], an[:, 2:]]


def _fitted(y: Samples, series: list[Samples]) -> tuple[Gains, Reals]:
    """The least-squares weights of these series in all but the ends of y, and the power that they leave."""
    terms, y = np.stack(series, axis=1).astype(complex), y[:, 1:-1].astype(complex)
    projections = np.vecdot(terms, y[:, None])
    weights = np.linalg.solve(np.vecdot(terms[:, :, None], terms[:, None]), projections[..., None])[..., 0]
    return weights, np.maximum((np.vecdot(y, y) - np.vecdot(projections, weights)).real, 0) / y.shape[1]


def _as_it_arrives(x: Samples, y: Samples, an: Samples) -> Samples:
    """x, delayed by the one lag that clearly fits these slots best, if any does. Shapes: (slots, n)."""
    rest = y - an * (np.vecdot(an, y) / np.vecdot(an, an))[:, None]
    shifts, pulses = _lagged_pulses()
    along = np.fft.ifft(np.fft.fft(rest) * np.fft.fft(x).conj())[:, shifts % x.shape[1]]
    along /= np.sqrt(np.vecdot(rest, rest).real + 1e-30)[:, None]
    match = np.sum(np.abs(along @ pulses) ** 2, axis=0) / np.sum(pulses**2, axis=0)
    if match.max() - match[len(match) // 2] < SURE_LAG * np.sqrt(2 * len(x)):
        return x
    delay = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(x.shape[1]), shifts)) @ pulses[:, np.argmax(match)]
    return np.fft.ifft(np.fft.fft(x) * delay).astype(np.complex64)


@functools.cache
def _lagged_pulses() -> tuple[Slots, Reals]:
    """Whole shifts, and the raised cosine at each, for lags 1/16 symbol apart. Shapes: (shifts,), (shifts, lags)."""
    shifts = np.arange(-MOST_LAG - 4, MOST_LAG + 5)
    t = shifts[:, None] - np.arange(-16 * MOST_LAG, 16 * MOST_LAG + 1) / 16 + 1e-6  # The offset avoids 0 / 0.
    return shifts, np.sinc(t) * np.cos(np.pi * ROLL_OFF * t) / (1 - (2 * ROLL_OFF * t) ** 2)
