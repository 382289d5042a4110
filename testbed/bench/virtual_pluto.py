"""One virtual Pluto: what its attributes do, and the way of its samples between the buffers and the antenna."""

import errno
import math
import time

import numpy as np

from configs.arrays import Samples
from configs.radios import pluto
from nodes.phy.sample_buffer import SampleBuffer
from nodes.rf.impairments import quantise
from nodes.rf.radio_rf import RadioRf
from testbed.bench import digital
from testbed.bench.buffers import KernelBuffers
from testbed.bench.controls import Controls, attribute_at, refuse
from testbed.bench.iio_attributes import CALIBRATIONS, RX, TX

FAULTS = ("none", "overflow", "underflow", "silent", "error", "vanish")
LOST_SAMPLES = 50_000
BURST_SAMPLES, BURST_AMPLITUDE = 2000, 0.3
# Under calib_mode = auto, the transmitter is calibrated again once it has moved this far.
RECALIBRATE_HZ = 100e6
# The most that the bench's time moves on in one step.
MOST_SAMPLES = 32_768
DIGITAL_LOOPBACK, RF_LOOPBACK = "1", "2"


class VirtualPluto:
    """Call it only under the bench's locks. `contexts` counts its clients, and `sent` the samples of its stream."""

    def __init__(self, rf: RadioRf, firmware: str) -> None:
        self.state, self.rf, self.firmware = Controls(), rf, firmware
        rf.radio.retime(0.0, rf.true_rate(self.state.number("rate")))
        self.errors, self.radio, self.sent = self.rf.errors, self.rf.radio, 0
        self.queues: dict[str, KernelBuffers] = {}
        self.contexts, self.last_seen, self.last_written = 0, time.monotonic(), -math.inf
        self._buffer_counts = dict.fromkeys((RX, TX), pluto.POWER_UP_KERNEL_BUFFERS)
        self._flags, self._addressed = {"rx": 0, "tx": 0}, {"rx": 0, "tx": 0}
        self._gaps = {"overflow": 0, "underflow": 0}
        self._unheard = 0  # Samples that have reached the antenna, and are yet to be worked out.
        self._burst, self._radiated, self._calibrated_hz = 0, 0.0, self.state.number("tx_lo")
        self._sent = np.zeros(0, np.complex64)
        self._returned, self._changers = SampleBuffer(), {side: digital.RateChanger() for side in ("rx", "tx")}
        self._edges = {side: digital.RollOff() for side in ("rx", "tx")}
        self._tune()

    def read(self, path: str) -> str:
        """An attribute's value, as text."""
        name = attribute_at(path).state
        if name.endswith("register"):
            return hex(self._flags[name[:2]] if self._addressed[name[:2]] == pluto.STATUS_REGISTER else 0)
        return repr(self._radiated) if name == "radiated" else self.state.shown(name)

    def write(self, path: str, text: str, now: float) -> None:
        """Set an attribute at the bench's time `now`, or raise OSError as a Pluto would."""
        attribute = attribute_at(path)
        name, value = attribute.state, self.state.checked(attribute, text)
        if name.endswith("register"):
            self._access(name[:2], *(int(word, 0) for word in value.split()[:2]))
        elif name == "fault":
            self._inject(*value.split()[:2])
        elif value not in CALIBRATIONS:
            self.state[name] = value
            self._tune()
        if name == "rate":
            self.radio.retime(now, self.rf.true_rate(self.state.number("rate")))
            self._returned = SampleBuffer()
        if self._starts_calibration(name, value):
            self._calibrate()

    def set_buffer_count(self, device: str, count: int) -> None:
        """Set the number of kernel buffers. The setting outlasts the client that made it."""
        if device not in self._buffer_counts or not 0 < count <= 64:
            raise refuse()
        if device in self.queues:
            raise refuse(errno.EBUSY)
        self._buffer_counts[device] = count

    def open(self, device: str, size: int, cyclic: bool) -> None:
        """Stream in buffers of `size` samples. As under iiod, clients share any stream but a cyclic one."""
        if device not in (RX, TX) or not 0 < size <= 1 << 24:
            raise refuse()
        if queue := self.queues.get(device):
            if cyclic or queue.cyclic:
                raise refuse(errno.EBUSY)
            queue.clients += 1
            self._remake(device, size)
            return
        if device == TX:
            self.rf.start_transmitting()
            self.sent = self._flags["tx"] = 0  # The kernel clears the flags as it starts a transmit buffer.
        self.queues[device] = KernelBuffers(size, self._buffer_counts[device], cyclic, device == TX)
        self.last_seen = time.monotonic()

    def close(self, device: str) -> None:
        """One client stops streaming."""
        self.queues[device].clients -= 1
        if self.queues[device].clients:
            self._remake(device, 0)
        else:
            del self.queues[device]
            if device == TX:  # The kernel selects the tone generators again, at whatever scales they have.
                self.state["dds"] = "1"

    def refill(self) -> None:
        """A client hands a receive buffer back to the kernel, which then clears the overflow flag."""
        self._flags["rx"] = 0

    @property
    def is_awaited(self) -> bool:
        """Whether its client has asked lock-step to wait for it, however long it takes."""
        return self.state["awaited"] == "1"

    def stream_rate(self, is_output: bool) -> float:
        """The samples a second that a client reads, or writes."""
        return self.radio.rate_hz / self.state.number("tx_divider" if is_output else "rx_divider")

    def horizon(self) -> float:
        """How many samples can pass before one is lost."""
        rx, tx, state = self.queues.get(RX), self.queues.get(TX), self.state
        receive = max(rx.room + self._gaps["overflow"] - self._unheard, 0) if rx else math.inf
        send = tx.held + self._gaps["underflow"] if tx and tx.started and not tx.cyclic else math.inf
        return min(receive * state.number("rx_divider"), send * state.number("tx_divider"))

    def until_event(self) -> float:
        """How many samples can pass before a block is whole, a waiting one has room, or a sample is lost."""
        tx = self.queues.get(TX)
        return min(self._until_whole(), tx.size - tx.room if tx and tx.waiting else math.inf, self.horizon())

    def is_blocked(self) -> bool:
        """Whether a client waits for time to pass."""
        return any(queue.is_blocked() for queue in self.queues.values())

    def hears(self, other: "VirtualPluto") -> bool:
        """Whether it is receiving, with the other's oscillator in its band."""
        return RX in self.queues and abs(other.radio.tx_hz - self.radio.rx_hz) < self.radio.rate_hz

    def transmit(self, x: Samples | None, count: int, is_heard: bool) -> None:
        """Move what `source` gave to the antenna. An idle radio that nobody hears costs nothing."""
        burst = min(self._burst, count)
        if x is None and not (is_heard or burst):
            self._sent = self._sent[:0]
            return
        self._sent = x = np.zeros(count, np.complex64) if x is None else x
        self._burst -= burst
        if self._is_on("tx"):
            self._radiated += float(np.vdot(x, x).real) * self.rf.gain("tx") ** 2
        else:
            x = x[:0]
        self.rf.transmit(x)
        if burst:  # A real one's has been seen at full drive, whatever the gain.
            self.radio.transmit((BURST_AMPLITUDE * np.exp(0.5j * np.arange(burst))).astype(np.complex64))

    def receive(self, count: int) -> Samples | None:
        """Let the next samples reach the antenna. To save time, they are worked out once a client could tell."""
        self.radio.step(count)
        self._unheard += count if RX in self.queues else 0
        state = self.state
        is_plain = (state["loopback"], state["rx_divider"], state["rx_mode"]) == ("0", "1", "manual")
        can_wait = is_plain and self._until_whole() > 0 and self._unheard < MOST_SAMPLES and not self._gaps["overflow"]
        return None if can_wait else self.catch_up()

    def catch_up(self) -> Samples | None:
        """The samples that have reached the antenna since the last call, if any."""
        if not (count := self._unheard):
            return None
        y, first, self._unheard = self._converted(count), self.radio.count - count, 0
        if self.state["loopback"] == RF_LOOPBACK:
            self._returned.add(first + MOST_SAMPLES, y)
        if self.state["rx_divider"] != "1":
            return quantise(self._changers["rx"].decimate(y, first), 12, 1.0)
        return y

    def store(self, y: Samples | None) -> None:
        """Put what `receive` or `catch_up` gave into the buffers."""
        if y is None:
            return
        gap = self._spend("overflow", len(y))
        if not self.queues[RX].put(y[gap:]) or gap:
            self._flags["rx"] |= pluto.OVERFLOW

    def source(self, count: int) -> Samples | None:
        """The next samples to reach the transmitter's converter, if anything does."""
        state, first, x = self.state, self.radio.count, None
        if tx := self.queues.get(TX):
            changer, is_slow = self._changers["tx"], state["tx_divider"] != "1"
            x = (
                changer.interpolate(self._take(tx, changer.needed_for(count)), count)
                if is_slow
                else self._take(tx, count)
            )
            x = self.rf.through_filter(self._rolled_off(x, "tx"))
        elif digital.has_tones(state):
            x = digital.tones(state, first, count)
        if state["loopback"] == RF_LOOPBACK:
            x = self._returned.window(first, first + count).copy()
            self._returned.forget(first + count)
        test = digital.self_test(state, "tx", first, count)
        return x if test is None else test

    def _until_whole(self) -> float:
        if not (rx := self.queues.get(RX)):
            return math.inf
        return (rx.size - rx.held % rx.size) * self.state.number("rx_divider") - self._unheard

    def _take(self, tx: KernelBuffers, count: int) -> Samples:
        x = np.zeros(count, np.complex64)
        if tx.started:
            gap = self._spend("underflow", count)
            taken = tx.take(count - gap)
            x[gap : gap + len(taken)] = taken
            self.sent += len(taken)
            if len(taken) < count and self.firmware not in pluto.FLAGLESS_FIRMWARES:
                self._flags["tx"] |= pluto.UNDERFLOW
        return x

    def _converted(self, count: int) -> Samples:
        """What leaves the receiver's converter."""
        state, y = self.state, self._rolled_off(self.rf.receive(count, self._is_on("rx"), back=count), "rx")
        power_db = 10 * math.log10(float(np.vdot(y, y).real) / count + 1e-20)
        state["rssi"] = str(round(4 * (state.number("rx_gain") - power_db)) / 4)
        if state["rx_mode"] != "manual":  # The automatic gain control aims at 15 dB below full scale.
            allowed, wanted = pluto.rx_gain_db(state.number("rx_lo")), state.number("rx_gain") - 15 - power_db
            state["rx_gain"] = str(round(min(max(wanted, allowed.low), allowed.high)))
            self._tune()
        if state["loopback"] == DIGITAL_LOOPBACK:
            y = self._sent if len(self._sent) else np.zeros_like(y)
        test = digital.self_test(state, "rx", self.radio.count - count, count)
        return quantise(y if test is None else test, 12, 1.0)

    def _rolled_off(self, x: Samples, side: str) -> Samples:
        return self._edges[side].filter(x) if self.errors.has_roll_off and self.rf.has_fir else x

    def _is_on(self, side: str) -> bool:
        return self.state[f"{side}_off"] == "0" and self.state["ensm_mode"] == "fdd"

    def _tune(self) -> None:
        """Make the analogue half follow the attributes."""
        state = self.state
        self.rf.tune(state.number("tx_lo"), state.number("rx_lo"))
        self.rf.gain_db = {side: state.number(f"{side}_gain") for side in ("tx", "rx")}
        self.rf.has_fir = state["fir_on"] == "1"

    def _starts_calibration(self, name: str, value: str) -> bool:
        mode = self.state["calib_mode"]
        if name == "tx_lo":
            return mode == "auto" and abs(float(value) - self._calibrated_hz) > RECALIBRATE_HZ
        return value == "tx_quad" or (name in ("rate", "rx_bandwidth", "tx_bandwidth") and mode != "manual_tx_quad")

    def _calibrate(self) -> None:
        self._burst, self._calibrated_hz = BURST_SAMPLES, self.state.number("tx_lo")
        self._radiated += BURST_SAMPLES * BURST_AMPLITUDE**2
        tones = {*self.state["calibration_tones"].split(), self.state["tx_lo"]} - {"none"}
        self.state["calibration_tones"] = " ".join(sorted(tones))

    def _remake(self, device: str, size: int) -> None:
        self.queues[device].remake(size)
        self._gaps["overflow" if device == RX else "underflow"] += self.queues[device].size // 4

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
