"""The text protocol of iiod 0.24, as far as libiio's client uses it for a Pluto."""

import errno
import math
import socket
import socketserver
import time
from collections.abc import Callable

import numpy as np

from configs.radios import pluto
from testbed.bench.buffers import KernelBuffers
from testbed.bench.controls import refuse
from testbed.bench.iio_attributes import NAMES, RX, TX, context_xml
from testbed.bench.scheduler import BenchScheduler
from testbed.bench.usb import UsbLink
from testbed.bench.virtual_pluto import VirtualPluto

MASK = "00000003"
MAX_VALUE_BYTES = 1 << 16
IDS = {name: device for device, name in NAMES.items()}


class IiodServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, scheduler: BenchScheduler, radio: VirtualPluto) -> None:
        super().__init__(("127.0.0.1", 0), IiodConnection)
        self.scheduler, self.radio, self.uri = scheduler, radio, f"ip:127.0.0.1:{self.server_address[1]}"
        self.usb = UsbLink(radio.errors.round_trip_seconds)


class IiodConnection(socketserver.StreamRequestHandler):
    """One connection. The client opens one for its attributes, and one more for each buffer."""

    disable_nagle_algorithm = True
    server: IiodServer

    def handle(self) -> None:
        self._radio, self._changed = self.server.radio, self.server.scheduler.changed
        self._device: str | None = None
        self._is_context = self._set_awaited = False
        self._transferred, self._is_booked = -math.inf, False
        try:
            while (line := self.rfile.readline(1024)) and line.strip() != b"EXIT":
                if (fault := self._radio.state["fault"]) == "vanish":
                    return
                if fault != "silent" and (words := line.decode(errors="replace").split()):
                    self._since = time.monotonic()
                    answer = self._answer(words[0], [IDS.get(word, word) for word in words[1:]])
                    self._spend(len(answer))
                    self.wfile.write(answer)
        except OSError:
            pass  # The client has gone.
        finally:
            self._close()
            with self._changed:
                self._radio.contexts -= self._is_context
                if self._set_awaited:  # The next client may be a plain script, which would not ask again.
                    self._radio.state["awaited"] = "0"

    def _answer(self, verb: str, words: list[str]) -> bytes:
        verbs: dict[str, Callable[..., bytes]] = {
            "PRINT": self._describe,
            "VERSION": lambda: b"0.24.virtual\n",
            "TIMEOUT": lambda _: b"0\n",
            "SET": self._set_buffer_count,
            "GETTRIG": lambda _: b"%d\n" % -errno.ENOENT,
            "READ": self._read,
            "WRITE": self._write,
            "OPEN": self._open,
            "CLOSE": self._close,
            "READBUF": self._read_buffer,
            "WRITEBUF": self._write_buffer,
        }
        try:
            return verbs[verb](*words)
        except ConnectionError:
            raise
        except OSError as error:
            return b"%d\n" % -(error.errno or errno.EIO)
        except (KeyError, TypeError, ValueError, IndexError):
            return b"%d\n" % -errno.EINVAL

    def _describe(self) -> bytes:
        with self._changed:
            if not self._is_context:
                if self._radio.contexts and self._radio.state["link"] == "usb":
                    raise refuse(errno.EBUSY)
                self._radio.contexts, self._is_context = self._radio.contexts + 1, True
        return _counted(context_xml(self._radio.errors.serial, self._radio.firmware))

    def _set_buffer_count(self, device: str, _: str, count: str) -> bytes:
        with self._changed:
            self._radio.set_buffer_count(device, int(count))
        return b"0\n"

    def _read(self, *path: str) -> bytes:
        with self._changed:
            return _counted(self._radio.read(" ".join(path)).encode() + b"\0")

    def _write(self, *words: str) -> bytes:
        if not 0 <= (length := int(words[-1])) <= MAX_VALUE_BYTES:
            raise refuse()
        text = self.rfile.read(length).decode().strip("\0 \n")
        self._set_awaited |= words[-2] == "awaited"
        # The loss flags are polled all the time, and touch nothing but the queues.
        with self._changed if words[-2] == "direct_reg_access" else self.server.scheduler.reconfiguring():
            self._radio.write(" ".join(words[:-1]), text, self.server.scheduler.now)
        return b"%d\n" % length

    def _open(self, device: str, size: str, mask: str, cyclic: str = "") -> bytes:
        if mask != MASK or self._device:
            raise refuse()
        with self.server.scheduler.reconfiguring():
            self._radio.open(device, int(size), bool(cyclic))
            self._device = device
        return b"0\n"

    def _close(self, _: str = "") -> bytes:
        with self.server.scheduler.reconfiguring():
            if self._device:
                self._radio.close(self._device)
            self._device = None
        return b"0\n"

    def _read_buffer(self, device: str, length: str) -> bytes:
        queue, count = self._queue(device, RX, int(length))
        with self._changed:
            self._radio.refill()
            self._wait(queue, count, lambda: queue.held >= count)
            samples = queue.take(count)
        data = (samples.view(np.float32) * pluto.RX_FULL_SCALE).astype("<i2").tobytes()
        return b"%d\n%s\n" % (len(data), MASK.encode()) + data

    def _write_buffer(self, device: str, length: str) -> bytes:
        queue, count = self._queue(device, TX, int(length))
        self.wfile.write(b"0\n")
        codes = np.frombuffer(self.rfile.read(4 * count), "<i2") >> 4  # The converter has 12 bits.
        samples = (codes * np.float32(16 / pluto.TX_FULL_SCALE)).view(np.complex64)
        self._spend(4 * count)
        self._since = time.monotonic()
        with self._changed:
            self._wait(queue, count, lambda: queue.repeats or queue.room >= count)
            queue.put(samples)
            self._radio.last_written = time.monotonic()
        return b"%d\n" % (4 * count)

    def _queue(self, device: str, expected: str, length: int) -> tuple[KernelBuffers, int]:
        if self._radio.state["fault"] == "error":
            raise refuse(errno.EIO)
        if not device == expected == self._device or not 0 < length <= 4 * self._radio.queues[device].size:
            raise refuse(errno.EBADF)
        return self._radio.queues[device], length // 4

    def _spend(self, size: int) -> None:
        if self.server.scheduler.is_paced:
            self.server.usb.sleep(size, self._since)

    def _wait(self, queue: KernelBuffers, count: int, has_room: Callable[[], bool]) -> None:
        """Until the queue can give or take so many samples. In lock-step, also until USB has carried them.

        Time may stand still for longer than libiio waits, so an awaited client is told to ask again.
        """
        scheduler = self.server.scheduler
        if not (scheduler.is_paced or self._is_booked):
            earliest = scheduler.now - queue.capacity / self._radio.stream_rate(self._device == TX)
            self._transferred = self.server.usb.end_of(4 * count, earliest, self._transferred)
            self._is_booked = True

        def ready() -> bool:
            return has_room() and scheduler.now >= self._transferred

        had_to_wait = not ready()
        queue.waiting.append(ready)
        try:
            while not self.server.scheduler.wait_for(ready, 0.5):
                if self._has_left():
                    raise ConnectionResetError
                if self._radio.is_awaited:
                    raise refuse(errno.EAGAIN)
            self._is_booked = False
        finally:
            queue.waiting.remove(ready)
            self._radio.last_seen = time.monotonic()
            self._since = self._radio.last_seen if had_to_wait else self._since

    def _has_left(self) -> bool:
        try:
            return not self.connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except BlockingIOError:
            return False


def _counted(data: bytes) -> bytes:
    return b"%d\n%s\n" % (len(data), data)
