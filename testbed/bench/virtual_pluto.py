"""One virtual Pluto: its attributes, its hidden errors, and its converters."""

import errno
import math
import time

import numpy as np

from configs.fields import Range
from configs.radios import pluto
from configs.schema import BenchSettings
from configs.seeds import derive
from nodes.rf.impairments import quantise
from nodes.rf.transceiver import RfProfile, Transceiver
from testbed.bench.buffers import KernelBuffers
from testbed.bench.iio_attributes import ATTRIBUTES, RX, TABLE, TX

FAULTS = ("none", "overflow", "underflow", "silent", "error", "vanish")
LOST_SAMPLES = 50_000
BURST_SAMPLES = 2000


def refuse(number: int = errno.EINVAL) -> OSError:
    """The error with which a request is answered."""
    return OSError(number, "")


class VirtualPluto:
    """Call it only under the bench's lock."""

    def __init__(self, role: str, bench: BenchSettings) -> None:
        seed = derive(bench.seed, role)
        rng = np.random.default_rng(int(seed, 16))
        self.serial = f"virtual-{derive(seed, repr((bench.gain_error_db, bench.phi)))[:12]}"
        self._clock = 1 + rng.uniform(-1, 1) * bench.clock_ppm / 1e6
        self._tx_error_db, self._rx_error_db, self._noise_error_db = rng.uniform(-1, 1, 3) * bench.gain_error_db
        leak, dc = np.exp(2j * np.pi * rng.random(2)) * [10 ** (-55 / 20), 10 ** (-60 / 20)]
        flaws = RfProfile(
            iq_gain_db=rng.uniform(-0.1, 0.1),
            iq_phase_deg=rng.uniform(-1, 1),
            tx_dc=leak,
            rx_dc=dc,
            phase_noise_hz=0.02,
            leak_taps=4,
            phi=bench.phi,
        )
        self.state = {attribute.state: attribute.initial for attribute in TABLE}
        self.radio = Transceiver(flaws, seed, self.number("rate") * self._clock)
        self.queues: dict[str, KernelBuffers] = {}
        self.last_seen = time.monotonic()
        self._rng, self._flags, self._addressed = rng, {"rx": 0, "tx": 0}, {"rx": 0, "tx": 0}
        self._gaps = {"overflow": 0, "underflow": 0}
        self._burst, self._radiated, self._delay = 0, 0.0, np.zeros(0, np.complex64)
        self._tune()

    def number(self, name: str) -> float:
        return float(self.state[name])

    def read(self, path: str) -> str:
        """An attribute's value, as text."""
        if path not in ATTRIBUTES:
            raise refuse(errno.ENOENT)
        name = ATTRIBUTES[path].state
        if name.endswith("register"):
            return hex(self._flags[name[:2]] if self._addressed[name[:2]] == pluto.STATUS_REGISTER else 0)
        if name == "radiated":
            return repr(self._radiated)
        return f"{self.number(name):.6f} dB" if name.endswith("_gain") else self.state[name]

    def write(self, path: str, text: str, now: float) -> None:
        """Set an attribute at the bench's time `now`, or raise OSError as a Pluto would."""
        if path not in ATTRIBUTES:
            raise refuse(errno.ENOENT)
        name, allowed = ATTRIBUTES[path].state, ATTRIBUTES[path].allowed
        if allowed is None:
            raise refuse(errno.EACCES)
        if name == "rx_gain":
            allowed = pluto.rx_gain_db(self.number("rx_lo")) if self.state["rx_mode"] == "manual" else ()
        if isinstance(allowed, Range) and float(text) in allowed:
            step = pluto.TX_GAIN_STEP_DB if name == "tx_gain" else 1
            text = str(round(float(text) / step) * step)
        elif allowed is not str and not (isinstance(allowed, tuple) and text in allowed):
            raise refuse()
        if name.endswith("register"):
            self._access(name[:2], *(int(word, 0) for word in text.split()[:2]))
        elif name == "fault":
            self._inject(*text.split()[:2])
        else:
            self.state[name] = text
            self._tune()
        if name == "rate":
            self.radio.retime(now, self.number("rate") * self._clock)
        if name in ("rate", "tx_bandwidth") and self.state["tx_off"] == "0":
            self._burst = BURST_SAMPLES
            self._radiated += BURST_SAMPLES * 0.1 * self._tx_gain() ** 2

    def open(self, device: str, size: int, cyclic: bool) -> KernelBuffers:
        """Start streaming to or from a device, in buffers of `size` samples."""
        if device not in (RX, TX) or not 0 < size <= 1 << 24:
            raise refuse()
        if device in self.queues:
            raise refuse(errno.EBUSY)
        if device == TX:  # The path through the filters is as long as it happens to be at this start.
            self._delay = np.zeros(self._rng.integers(40, 400), np.complex64)
        self.queues[device], self.last_seen = KernelBuffers(size, cyclic and device == TX), time.monotonic()
        return self.queues[device]

    def horizon(self) -> float:
        """How many samples can pass before one is lost."""
        rx, tx = self.queues.get(RX), self.queues.get(TX)
        receive = rx.room + self._gaps["overflow"] if rx else math.inf
        send = len(tx.samples) + self._gaps["underflow"] if tx and tx.started and not tx.cyclic else math.inf
        return min(receive, send)

    def is_blocked(self) -> bool:
        """Whether its client waits for time to pass."""
        rx, tx = self.queues.get(RX), self.queues.get(TX)
        return bool((rx and rx.waiting and len(rx.samples) < rx.size) or (tx and tx.waiting and tx.room < tx.size))

    def transmit(self, count: int) -> None:
        """Move the next samples from the buffers to the antenna."""
        x, tx = np.zeros(count, np.complex64), self.queues.get(TX)
        if tx and tx.started:
            gap = self._spend("underflow", count)
            taken = tx.take(count - gap)
            x[gap : gap + len(taken)] = taken
            if len(taken) < count:
                self._flags["tx"] |= pluto.UNDERFLOW
        x, self._delay = np.split(np.concatenate([self._delay, x]), [count])
        burst, self._burst = min(self._burst, count), max(self._burst - count, 0)
        x[:burst] += 0.3 * np.exp(0.5j * np.arange(burst))
        self._radiated += float(np.vdot(x, x).real) * self._tx_gain() ** 2
        self.radio.transmit(x, self._tx_gain())

    def receive(self, count: int) -> None:
        """Move the next samples from the antenna to the buffers."""
        if rx := self.queues.get(RX):
            noise = self.radio.rate_hz * 10 ** ((pluto.NOMINAL_NOISE_DB_PER_HZ + self._noise_error_db) / 10)
            gain = self._gain("rx", self._rx_error_db)
            y, gap = self.radio.receive(count, noise, gain), self._spend("overflow", count)
            if self.state["rx_mode"] != "manual":
                self._steer_gain(float(np.mean(np.abs(y) ** 2)))
            fitted = rx.put(quantise(y[gap:], 12, 1.0))
            if gap or not fitted:
                self._flags["rx"] |= pluto.OVERFLOW
        self.radio.step(count)

    def _steer_gain(self, power: float) -> None:
        """The automatic gain control aims at 15 dB below full scale."""
        allowed, wanted = pluto.rx_gain_db(self.number("rx_lo")), self.number("rx_gain") - 15 - 10 * math.log10(power)
        self.state["rx_gain"] = str(round(min(max(wanted, allowed.low), allowed.high)))

    def _tx_gain(self) -> float:
        return self._gain("tx", self._tx_error_db)

    def _gain(self, side: str, error_db: float) -> float:
        """In amplitude. With its oscillator off, a side passes nothing."""
        if self.state[f"{side}_off"] == "1":
            return 0.0
        return float(10 ** ((self.number(f"{side}_gain") + error_db) / 20))

    def _tune(self) -> None:
        self.radio.tx_hz, self.radio.rx_hz = (self.number(name) * self._clock for name in ("tx_lo", "rx_lo"))

    def _spend(self, gap: str, count: int) -> int:
        spent = min(self._gaps[gap], count)
        self._gaps[gap] -= spent
        return spent

    def _access(self, side: str, address: int = 0, value: int = 0) -> None:
        self._addressed[side] = address
        if address == pluto.STATUS_REGISTER:
            self._flags[side] &= ~value

    def _inject(self, fault: str = "", samples: str = str(LOST_SAMPLES)) -> None:
        if fault not in FAULTS or int(samples) < 0:
            raise refuse()
        if fault in self._gaps:
            self._gaps[fault] = int(samples)
        else:
            self.state["fault"] = fault
