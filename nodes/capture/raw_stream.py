"""A recording as the run's own Willie would have had it raw: at the run's rate, around the leader's carrier."""

from configs.geometry import RawFormat, holds_mirror_band
from nodes.capture.baseband import SAMPLES_PER_SYMBOL, Baseband, Tuning
from nodes.frontend.raw_frame import RawFrame, cut_frame
from nodes.phy.converter import StreamConverter
from nodes.phy.pulse_shaping import HALF_SPAN_SYMBOLS, SymbolGrid
from nodes.phy.sample_buffer import SampleBuffer

# A carrier within this share of the rate from the centre is left there, where the receiver's own image is known to lie.
NEAR = 0.01


class RawStream:
    """It begins at the recording's sample `first`, as the `baseband`'s own stream does."""

    def __init__(self, baseband: Baseband, form: RawFormat, first: int, tuning: Tuning) -> None:
        self._form, self._ratio = form, form.samples_per_symbol / SAMPLES_PER_SYMBOL
        rate_hz = baseband.out_rate_hz * self._ratio
        offset_hz = form.centre * rate_hz
        carrier_hz = tuning.offset_hz - offset_hz
        if holds_mirror_band(baseband.rate_hz, carrier_hz, offset_hz, rate_hz / form.samples_per_symbol):
            shift_hz = carrier_hz if abs(carrier_hz) > NEAR * rate_hz else 0.0
            converter = StreamConverter(baseband.rate_hz, rate_hz, shift_hz, is_sharp=True)
        else:
            shift_hz, converter = carrier_hz, StreamConverter(baseband.rate_hz, rate_hz, tuning.offset_hz, offset_hz)
        self._signal, self._origin = (tuning.offset_hz - shift_hz) / rate_hz, round(first / converter.step)
        self._chunks, self._stream = baseband.chunks(first, tuning, converter=converter), SampleBuffer()

    def frame(self, grid: SymbolGrid, pass_start: int) -> RawFrame:
        """The one at this place in the baseband's stream. Frames must be asked for in order."""
        own = SymbolGrid(grid.start * self._ratio, grid.step * self._ratio, self._signal + grid.frequency / self._ratio)
        stop = own.place(pass_start + HALF_SPAN_SYMBOLS) + self._form.samples
        while self._stream.end < stop and (chunk := next(self._chunks, None)):
            self._stream.append(chunk.samples)
            self._stream.forget(min(int(own.start), self._stream.end))
        found = cut_frame(self._stream, own, pass_start, self._form, 1.0)
        return found._replace(start=found.start + self._origin)
