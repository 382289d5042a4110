"""A run's slots out of one capture, into a file, with what the capture shows of its receiver."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.storage.files import append_bytes
from analysis.storage.run_reader import Run
from analysis.storage.sigmf_writer import raw_paths
from configs.arrays import Columns, Samples
from configs.building import scenario_of
from configs.errors import BadInput
from configs.radios import ZMQ, limits_of
from configs.schema import Settings
from nodes.capture.baseband import Baseband
from nodes.capture.follower import QUIET, Frame, FrameFollower, RunMarks
from nodes.capture.scanner import FrameScanner
from nodes.frontend.raw_frame import stacked
from nodes.phy.directions import in_phase_with
from nodes.phy.slot_layout import SlotLayout
from nodes.programs.referee import Referee

BATCH_SYMBOLS = 1 << 18
# Where the room fades the beacons too, a lock is kept for this long without any.
LONGEST_FADE_SECONDS = 0.5
# The first two of the quiet symbols still hold the tail of the ramp.
QUIET_SYMBOLS = QUIET - 2
OF_FRAME = ("clipped", "sync_error", "carrier_hz")


@dataclass(frozen=True)
class Stretch:
    """Slots that were sent without a break."""

    slots: range
    marks: RunMarks


def stretches_of(run: Run) -> list[Stretch]:
    table, found = run.table, []
    for segment in run.manifest.segments:
        if (first := segment.first_slot) < run.slots and segment.slots:
            tag = int(table["run_tag"][first]) if "run_tag" in table else None
            found.append(Stretch(range(first, first + segment.slots), RunMarks(int(table["opening"][first]), tag)))
    return found


class SlotFinder:
    """`columns` has a value for each slot that was found, in order, with powers as shares of the capture's full scale.

    `quiet` is the noise after the slot, `pilot` the gain of the pilot, and the rest are the referee's.
    """

    def __init__(self, run: Run, settings: Settings, baseband: Baseband, centre_hz: float | None) -> None:
        self._run, self._settings, self._stretches = run, settings, stretches_of(run)
        self._scenario = scenario = scenario_of(settings)
        radio, frame = scenario.radios["willie"], scenario.frame
        self._layout, self._oversampling = SlotLayout(frame.slot), scenario.nodes["willie"].samples_per_symbol
        most_missed = 0 if scenario.passes else math.ceil(LONGEST_FADE_SECONDS / scenario.frame_seconds)
        self.follower = FrameFollower(baseband, frame, self._oversampling, most_missed, scenario.nodes["willie"].raw)
        expected_hz = None if centre_hz is None else self.expected_hz(centre_hz)
        # The capture may be from any receiver, whose clock is worse than that of the run's own.
        self.doubt_hz = radio.stray_hz + 1.2e-6 * (limits_of(ZMQ).clock_ppm - radio.limits.clock_ppm) * radio.carrier_hz
        self.scanner = FrameScanner(baseband, frame, self.follower, expected_hz, self.doubt_hz)
        self.columns: Columns = {}

    def expected_hz(self, centre_hz: float) -> float:
        """Where the signal should lie from that centre. The clocks' errors move it by up to `doubt_hz`."""
        return self._settings.radio.carrier_hz + self._settings.radio.offset_hz - centre_hz

    def write(self, path: Path, referee: Referee) -> None:
        """Go through the capture, and put each slot's samples in a file, with any raw frames beside it."""
        parts, slots = defaultdict(list), self._slots()
        for each in (path, *raw_paths(path)):
            each.write_bytes(b"")
        while batch := list(islice(slots, max(BATCH_SYMBOLS // self._layout.length, 1))):
            numbers, frames, rows = zip(*batch, strict=True)
            samples = np.array(rows)
            own = {name: np.array([getattr(frame, name) for frame in frames]) for name in OF_FRAME}
            for name, column in (self._measure(np.array(numbers), samples, referee) | own).items():
                parts[name].append(column)
            append_bytes(path, np.ascontiguousarray(samples[:, : -QUIET * self._oversampling]).data)
            if frames[0].raw:
                (raw_path, marks_path), (raw, marks) = raw_paths(path), stacked([frame.raw for frame in frames])
                append_bytes(raw_path, raw.data)
                append_bytes(marks_path, marks.data)
        self.columns = {name: np.concatenate(each) for name, each in parts.items()}

    def _slots(self) -> Iterator[tuple[int, Frame, Samples]]:
        """Each slot's data with the pilot that serves it, `lead` frames earlier, unless Willie takes the newest."""
        lead, split, last = self._scenario.lead, self._layout.burst_start * self._oversampling, -1
        shortest = min(len(each.slots) + each.marks.first_frame for each in self._stretches)
        pilots: dict[tuple[int, int], Samples] = {}
        for place, frame in self.scanner.frames([each.marks for each in self._stretches], shortest):
            stretch = self._stretches[place]
            pilots[place, frame.number] = frame.samples[:split].copy()
            pilot = pilots.get((place, frame.number - (0 if self._scenario.nodes["willie"].newest_pilot else lead)))
            while len(pilots) > lead + 1:
                del pilots[next(iter(pilots))]
            slot = stretch.slots.start + frame.number - lead - stretch.marks.first_frame
            if slot in stretch.slots and pilot is not None:
                if slot <= last:
                    raise BadInput(
                        f"holds slot {slot:,} after slot {last:,}. Were its parts joined in the wrong order?"
                    )
                last = slot
                if self._run.table["valid"][slot]:
                    yield (
                        slot,
                        frame,
                        np.concatenate([in_phase_with(pilot, frame.samples[:split]), frame.samples[split:]]),
                    )

    def _measure(self, slots: np.ndarray, samples: Samples, referee: Referee) -> Columns:
        layout, symbols = self._layout, np.ascontiguousarray(samples[:, :: self._oversampling])
        data, hers = symbols[:, layout.data_start : layout.data_stop], self._run.table["pa"][slots] > 0
        alice = np.full(len(slots), np.nan)
        if hers.any():
            alice[hers] = referee.alice_in(data[hers], slots[hers], may_lag=True)
        edge_heard, edge_expected = referee.bob_at_band_edges(data, slots)
        return {
            "slot": slots,
            "edge_heard": edge_heard,
            "edge_expected": edge_expected,
            "quiet": np.mean(np.abs(symbols[:, -QUIET_SYMBOLS:]) ** 2, axis=1, dtype=float),
            "pilot": np.abs(layout.estimate_channel(symbols)) ** 2,
            "alice": alice,
            "jammer": referee.jammer_in(data, slots),
            "bob": referee.bob_in(data, slots),
        }
