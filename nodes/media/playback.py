"""Stored samples, played to nodes: a run's own recordings, or the slots that were found in a capture."""

import math

import numpy as np

from configs.arrays import Flags
from nodes.media.base import Medium, Ports, Report, in_batches
from nodes.specs.media import PlaybackSpec, Track
from nodes.transport.messages import TxRequest
from nodes.transport.node_port import collect, deliver


class PlaybackMedium(Medium):
    """What the nodes send goes nowhere. A slot that a track lacks is invalid."""

    def __init__(self, spec: PlaybackSpec, ports: Ports, slots: range) -> None:
        self._spec, self._ports, self._slots = spec, ports, slots
        self._played = dict.fromkeys(spec.tracks, slots.start)

    def run(self, report: Report) -> None:
        tracks, slot = self._spec.tracks, self._spec.slot
        sent_symbols = {"leads": slot.length, "answers": slot.burst_length}
        for request in in_batches(self._slots, self._spec.batch):
            for name, track in tracks.items():
                self._play(name, track, request)
            for name, track in tracks.items():
                if track.turn in sent_symbols:
                    collect(self._ports[name], name, request.slots, sent_symbols[track.turn], track.turn)
            report({"valid": np.ones(request.count, bool)})

    def _play(self, name: str, track: Track, request: TxRequest) -> None:
        if track.turn == "leads":  # He must have sent a slot to cancel it.
            self._ports[name].send(request)
        held = np.frombuffer(track.held, bool)[request.slots] if track.held else np.ones(request.count, bool)
        played, scale = self._played[name], np.float32(track.scale)
        self._played[name] += int(np.count_nonzero(held))
        # A file interleaves its antennas.
        samples = _read(track.path, np.complex64, track.shape[::-1], played, held).transpose(0, 2, 1) * scale
        raw = marks = None
        if track.raw:
            raw = _read(track.raw.path, np.complex64, (track.raw.samples,), played, held) * scale
            marks = _read(track.raw.marks, np.float64, (2,), played, held)
        deliver(self._ports[name], request.first, samples, track.samples_per_symbol, held, raw, marks)


def _read(path: str, kind: type, shape: tuple[int, ...], first: int, held: Flags) -> np.ndarray:
    """A file's records from the `first` on, with zeros for each slot that is not `held`. Shape: (slots, *shape)."""
    size = math.prod(shape)
    records: np.ndarray = np.zeros((len(held), *shape), kind)
    found: np.ndarray = np.fromfile(path, kind, np.count_nonzero(held) * size, offset=records.itemsize * size * first)
    records[held] = found.reshape(-1, *shape)
    return records
