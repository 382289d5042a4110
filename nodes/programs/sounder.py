"""The stand-in for each node while a bench is calibrated: the senders take turns to send openly, at known levels."""

import numpy as np

from configs.arrays import Columns, Reals, Samples, Slots
from nodes.phy.kernels import mean_power
from nodes.phy.rng import CounterRng
from nodes.phy.slot_layout import SlotLayout
from nodes.phy.slot_queue import SlotQueue
from nodes.programs.node import check_length
from nodes.receiver.canceller import SlotCanceller
from nodes.receiver.slips import SlipWatch
from nodes.specs.programs import SounderSpec
from nodes.transport.messages import RxBatch, TxBatch, TxRequest

# Powers against full scale: 30 dB of steps down from the level of the beacon.
STEPS = 10 ** (-(12 + np.arange(0, 31, 5)) / 10)


def schedule(sender: str, senders: tuple[str, ...]) -> Reals:
    """Its level in each slot of a round, which starts with a silent one."""
    return np.concatenate([[0], *(STEPS * (each == sender) for each in senders)])


class Sounder:
    """Reports the power in the pilot's place and in the data's, and for Bob what he can make of both signals.

    `stray_ROLE` is what their known symbols leave of it: in the pilot's place at Alice, and in the data's at Willie.
    """

    def __init__(self, spec: SounderSpec) -> None:
        self._role, self._layout = spec.role, SlotLayout(spec.slot)
        self._schedules = {sender: schedule(sender, spec.senders) for sender in spec.senders}
        self._answering = spec.senders[1:]
        self._canceller, self._sent = SlotCanceller(spec.canceller, self._layout), SlotQueue()
        self._watch = SlipWatch(spec.slips) if spec.slips and spec.role == "bob" else None

    def transmit(self, request: TxRequest) -> TxBatch:
        """Bob's slots: random phases at the schedule's level."""
        burst = self._burst(request.slots, self._layout.length)
        burst.samples[:, len(self._layout.pilot) : self._layout.burst_start] = 0
        self._sent.put({"samples": burst.samples})
        return burst.model_copy(update={"slipped_slot": self._watch.slipped_slot}) if self._watch else burst

    def listen(self, heard: RxBatch) -> tuple[Columns, TxBatch | None]:
        """The powers that this role hears, and the bursts of one who answers."""
        layout, role, y = self._layout, self._role, heard.symbols
        check_length(heard, len(layout.pilot) if role in self._answering else layout.length)
        columns: Columns = {f"pilot_{role}": mean_power(y, 16, len(layout.pilot) - 16)}
        if role in self._schedules:
            columns[f"level_{role}"] = self._levels(heard.slots)
        if role != "bob":
            columns[f"stray_{role}"] = self._stray(heard)
        if role in self._answering:
            return columns, self._burst(heard.slots, layout.burst_length)
        columns[f"data_{role}"] = mean_power(y, layout.data_start, layout.data_stop)
        if role == "bob":
            columns |= self._at_bob(heard)
        return self._watch.settled(columns | {"valid": heard.valid}, heard.slots) if self._watch else columns, None

    def _stray(self, heard: RxBatch) -> Reals:
        layout, answers = self._layout, self._role in self._answering
        part = slice(16, len(layout.pilot) - 16) if answers else slice(layout.data_start, layout.data_stop)
        y, known = heard.symbols[:, part], _symbols("bob", heard.slots, layout.length)[:, part]
        for sender in () if answers else self._answering:
            is_its = np.take(self._schedules[sender], heard.slots, mode="wrap") > 0
            known[is_its] = self._data_of(sender, heard.slots[is_its])
        rest = y - known * (np.vecdot(known, y) / y.shape[1])[:, None]
        return np.asarray(np.vecdot(rest, rest).real / (y.shape[1] - 1), float)

    def _data_of(self, sender: str, slots: Slots) -> Samples:
        return _symbols(sender, slots, self._layout.burst_length)[:, self._layout.ramp :][:, : self._layout.n]

    def _levels(self, slots: Slots) -> Reals:
        return np.take(self._schedules[self._role], slots, mode="wrap")

    def _burst(self, slots: Slots, length: int) -> TxBatch:
        power = self._levels(slots)
        samples = np.sqrt(power)[:, None] * _symbols(self._role, slots, length)
        active = np.ones(len(slots), bool)
        return TxBatch(first=int(slots[0]), count=len(slots), active=active, power=power, samples=samples.astype("c8"))

    def _at_bob(self, heard: RxBatch) -> Columns:
        """What each canceller leaves, and how Alice's phase turns in a slot, in cycles a symbol."""
        layout, slots, own = self._layout, heard.slots, self._sent.take(heard.count)["samples"]
        hers = self._data_of("alice", slots)
        found = self._canceller.cancel(heard.symbols, own, slots, self._levels(slots), hers)
        rest, gain, _, linear_excess = map(np.array, zip(*found, strict=True))
        if self._watch:
            self._watch.hear(slots, rest, hers)
        plain = rest * hers.conj()
        residual = np.sum(np.abs(plain - gain[:, None]) ** 2, axis=1) / (layout.n - self._canceller.format.terms - 1)
        early, late = (half.sum(axis=1) for half in np.array_split(plain, 2, axis=1))
        turn = np.angle(late * early.conj()) / (np.pi * layout.n)
        return {"residual": residual * linear_excess, "nonlinear_residual": residual, "turn": turn}


def _symbols(role: str, slots: Slots, length: int) -> Samples:
    """Public, so that Bob can fit Alice's. Shape: (slots, length)."""
    return np.asarray(np.exp(2j * np.pi * CounterRng("public", role).uniform(slots, length)), np.complex64)
