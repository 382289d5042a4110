"""The referee, who measures what no node can know: the gains from Alice to each warden, and those from the jammer.

He has the receivers' samples and all the senders' secrets. He runs in the supervisor, and says nothing to any node.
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
# Bob's leakage is strong, and has echoes up to so many symbols away.
LEAKAGE_REACH = 4
# Below this share of its maximum, the jammer is too weak for its gain to be measured.
LEAST_JAMMING = 0.05
BAND_EDGE = 7 / 16  # From the centre of the band, in symbol rates.


class Referee:
    """He must `hear` each of the `ears`."""

    def __init__(self, spec: RefereeSpec) -> None:
        self._layout, self._wardens, self._jammer = SlotLayout(spec.alice.slot), spec.wardens, spec.jammer
        self.ears = (*spec.wardens, *(["bob"] if spec.jammer else []))
        self._heard = {ear: SlotQueue() for ear in self.ears}
        self._source = source_of(spec.alice.traffic, spec.alice.secret, spec.alice.file)
        self._an, self._reach_at_bob = stream_of(spec.bob_secret, "an"), LEAKAGE_REACH if spec.has_an else 1
        self._jamming = stream_of(spec.jammer.secret, "noise") if spec.jammer else None

    def hear(self, ear: str, heard: RxBatch) -> None:
        """Keep a node's next slots until their rows are whole."""
        self._heard[ear].put({"data": heard.symbols[:, self._layout.data_start : self._layout.data_stop]})

    def columns(self, rows: Columns) -> Columns:
        """For the next rows. Each warden's are `g_aw_est`, NaN where Alice was silent, any `g_jw_est`, and the `stray`
        power that nobody sent. With a jammer, Bob's are `g_jb_est` and the power with which he is `jammed`.
        """
        slots, hers, columns = rows["slot"], (rows["pa"] > 0) & rows["valid"], {}
        an, jamming, x = (
            self._unit_an(slots),
            self._unit_jamming(slots),
            self._source(slots[hers]) if hers.any() else None,
        )
        for ear, queue in self._heard.items():
            y, (alice, jammer, stray) = queue.take(len(slots))["data"], np.full((3, len(slots)), np.nan)
            for chosen, own in ((~hers, None), (hers, x)):
                if chosen.any():
                    told = (
                        own,
                        an[chosen],
                        None if jamming is None else jamming[chosen],
                        self._reach_at_bob if ear == "bob" else 1,
                    )
                    alice[chosen], jammer[chosen], stray[chosen] = _arriving(y[chosen], *told)
            prefix = self._wardens.get(ear, "")
            if self._jammer:
                is_loud = rows["valid"] & (rows["jammer_power"] >= LEAST_JAMMING * self._jammer.power_max)
                columns[f"{prefix}g_j{ear[0]}_est"] = jammer / np.where(is_loud, rows["jammer_power"], np.nan)
            if ear == "bob":
                columns["jammed"] = jammer
            else:
                columns |= {f"{prefix}g_aw_est": alice / np.where(hers, rows["pa"], np.nan), f"{prefix}stray": stray}
        return columns

    def alice_in(self, y: Samples, slots: Slots, may_lag: bool = False) -> Reals:
        """The power with which she arrives in the data of these slots. Shapes: (slots, n), (slots,).

        Within a room she comes together with the AN. At any other receiver she `may_lag` it, or lead it.
        """
        x, an = self._source(slots), self._unit_an(slots)
        return _arriving(y, _as_it_arrives(x, y, an) if may_lag else x, an, self._unit_jamming(slots))[0]

    def jammer_in(self, y: Samples, slots: Slots) -> Reals:
        """The same for the jammer, or NaN without one."""
        an, jamming = self._unit_an(slots), self._unit_jamming(slots)
        if jamming is None:
            return np.full(len(slots), np.nan)
        return _arriving(y, None, an, _as_it_arrives(jamming, y, an))[1]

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

    def _unit_jamming(self, slots: Slots) -> Samples | None:
        if not self._jamming:
            return None
        return self._jamming.gaussian(slots, self._layout.burst_length)[:, self._layout.ramp :][:, : self._layout.n]

    def _unit_an(self, slots: Slots) -> Samples:
        an = np.empty((len(slots), self._layout.length), np.complex64)
        self._an.fill(an, slots, 1.0, self._layout.guard_start)
        return an[:, self._layout.data_start : self._layout.data_stop]


def _arriving(
    y: Samples, x: Samples | None, an: Samples, jamming: Samples | None, reach: int = 1
) -> tuple[Reals, Reals, Reals]:
    """The powers with which Alice's x and the jamming arrive in y, for a unit of each, and that which is left.

    The AN is fitted too, with taps that `reach` so far, or it would drown them. Shapes: (slots, n) to (slots,).
    """
    inner, taps = slice(reach, -reach), [] if jamming is None else _around(jamming, 1, reach)
    weights, left = _fitted(y[:, inner], [*([] if x is None else [x[:, inner]]), *_around(an, reach, reach), *taps])
    # The fit's own error would add to a weak signal. What is left must still be a power.
    error, powers, unknown = left / (y.shape[1] - 2 * reach), np.abs(weights) ** 2, np.full(len(y), np.nan)
    hers = unknown if x is None else np.maximum(powers[:, 0] - error, 1e-3 * error)
    jammers = np.maximum(powers[:, -len(taps) :].sum(axis=1) - len(taps) * error, 1e-3 * error) if taps else unknown
    return hers, jammers, left


def _around(x: Samples, reach: int, margin: int) -> list[Samples]:
    """x without a `margin` at each end, shifted by each lag within `reach`."""
    return [x[:, margin + lag : x.shape[1] - margin + lag] for lag in range(-reach, reach + 1)]


def _fitted(y: Samples, series: list[Samples]) -> tuple[Gains, Reals]:
    """The least-squares weights of these series in y, and the power that they leave."""
    terms, y = np.stack(series, axis=1).astype(complex), y.astype(complex)
    projections = np.vecdot(terms, y[:, None])
    weights = np.linalg.solve(terms.conj() @ terms.transpose(0, 2, 1), projections[..., None])[..., 0]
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
