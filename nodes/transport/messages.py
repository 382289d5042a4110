"""Every message between processes, and all of its framing.

A message is one frame of JSON, `{"wire": version, "kind": …, "fields": …, "arrays": [[name, dtype, shape], …]}`,
then one frame of raw little-endian bytes for each array.
"""

import json
import math
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from configs.arrays import Slots
from configs.errors import Failure
from configs.radios.config import RadioConfig

VERSION = 4
MAX_BYTES = 128 << 20
MAX_HEADER_BYTES = 1 << 20
DTYPES = {"<c8", "<f8", "<f4", "<i8", "|b1", "|u1"}


class WireError(Failure):
    """A message that breaks the protocol."""


class Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, arbitrary_types_allowed=True, defer_build=True)


class Hello(Message):
    """A process to the supervisor: I am here."""

    role: str
    version: str
    sockets: str  # A private folder on its host.


class Join(Message):
    """`cipc node` to the supervisor: this host will be that role."""

    role: str
    version: str


class Order(Message):
    """The supervisor to `cipc node`. `radio` is the one that the verb acts on, and `text` any error for "leave"."""

    verb: Literal["wait", "survey", "silence", "launch", "halt", "leave"]
    text: str = ""
    radio: RadioConfig | None = None


class Answer(Message):
    """`cipc node` has halted, or has surveyed or silenced its radio and found each of these things sound or not."""

    findings: dict[str, bool] = Field(default_factory=dict)
    serial: str | None = None
    virtual: bool = False
    left_on: dict[str, bool] = Field(default_factory=dict)


class Log(Message):
    """More of the log of a process on another host."""

    name: str
    text: str


class Setup(Message):
    """The supervisor to a process: its slots, and all that it may know, as the JSON of a spec of this kind."""

    first_slot: int
    stop_slot: int
    spec_kind: str
    spec: np.ndarray

    @property
    def slots(self) -> range:
        return range(self.first_slot, self.stop_slot)


class NodeSetup(Setup):
    """With `record` the node hands over its slots, and with `record_frames` any raw frames too.

    With a `tap_port` it publishes its slots.
    """

    record: bool
    record_frames: bool = False
    tap_port: int | None


class MediumSetup(Setup):
    """The address at which to listen for each role, and the folder of keys for those that come over TCP.

    With `record_raw` the medium hands over all that its radios receive.
    """

    listen: dict[str, str]
    record_raw: bool = False
    keys: str | None


class Ready(Message):
    """A process to the supervisor: set up, and listening for these nodes at these addresses."""

    endpoints: dict[str, str] = Field(default_factory=dict)
    tap: str = ""


class Start(Message):
    """The supervisor to a process: go. A node finds its samples at `endpoint`."""

    endpoint: str = ""


class Heartbeat(Message):
    """Still alive."""


class Fault(Message):
    """The sender cannot go on, for this reason."""

    text: str


class Spectrum(Message):
    """A node to the monitor: what it hears, from the lowest frequency up."""

    power: np.ndarray

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _expect("power", self.power, "<f8", (None,))
        return self


class RawSamples(Message):
    """A medium to the supervisor: the next samples of one node's radio. The last came at the Unix `time`."""

    name: str
    sample_rate_hz: float
    centre_hz: float
    time: float
    samples: np.ndarray

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _expect("samples", self.samples, "<c8", (None,))
        return self


class Batch(Message):
    """A message about `count` slots in a row, from slot `first`."""

    first: int = Field(ge=0, lt=2**32)
    count: int = Field(gt=0, le=1 << 16)

    @property
    def slots(self) -> Slots:
        return np.arange(self.first, self.first + self.count, dtype=np.int64)


class TxRequest(Batch):
    """To the node that leads: your next slots, please."""


class TxBatch(Batch):
    """From a transmitter. `samples` (active slots, symbols) leaves out the silent slots; `power` is each slot's.

    While the leader hears the aligned node's bursts come late, `slipped_slot` is that of the latest.
    `further` (active slots, antennas, symbols) is what any further antennas send.
    """

    active: np.ndarray
    power: np.ndarray
    samples: np.ndarray
    further: np.ndarray | None = None
    slipped_slot: int | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _expect("active", self.active, "|b1", (self.count,))
        _expect("power", self.power, "<f8", (self.count,))
        _expect("samples", self.samples, "<c8", (int(np.count_nonzero(self.active)), None))
        if self.further is not None:
            _expect("further", self.further, "<c8", (len(self.samples), None, self.samples.shape[1]))
        return self


class RxBatch(Batch):
    """To a receiver. `samples` is (slots, antennas, samples), each slot with the pilot that serves it.

    A listener may also get each frame as his radio received it, as `raw` (slots, samples). Its `marks` (slots, 2) are
    its first sample's place in the stream, and the leader's carrier in cycles a sample.
    """

    valid: np.ndarray
    samples: np.ndarray
    samples_per_symbol: int = Field(default=1, ge=1, le=16)
    raw: np.ndarray | None = None
    marks: np.ndarray | None = None

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _expect("valid", self.valid, "|b1", (self.count,))
        _expect("samples", self.samples, "<c8", (self.count, None, None))
        if self.raw is not None:
            _expect("raw", self.raw, "<c8", (self.count, None))
            _expect("marks", np.asarray(self.marks), "<f8", (self.count, 2))
        return self

    @property
    def symbols(self) -> np.ndarray:
        """The first antenna at one sample a symbol. Shape: (slots, symbols)."""
        return np.ascontiguousarray(self.samples[:, 0, :: self.samples_per_symbol])


class Blocks(Batch):
    """A receiver to the supervisor: `data` (found slots, bytes) is what it decoded."""

    found: np.ndarray
    data: np.ndarray

    @model_validator(mode="after")
    def _fits(self) -> Self:
        _expect("found", self.found, "|b1", (self.count,))
        _expect("data", self.data, "|u1", (int(np.count_nonzero(self.found)), None))
        return self


class DataRead(Message):
    """A node to the supervisor: the checksum of each file that a user's warden has read, by its path.

    None takes back a file that he has since written.
    """

    checksums: dict[str, str | None]


class Rows(Batch):
    """A process to the supervisor: its columns of the slot table."""

    columns: dict[str, np.ndarray]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        for name, column in self.columns.items():
            _expect(name, column, column.dtype.str, (self.count,))
        return self


KINDS: dict[str, type[Message]] = {
    kind.__name__: kind
    for family in (Message, Batch, Setup)
    for kind in family.__subclasses__()
    if kind not in (Batch, Setup)
}


def _expect(name: str, array: np.ndarray, dtype: str, shape: tuple[int | None, ...]) -> None:
    fits = array.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
    if not fits or array.dtype.str != dtype:
        raise ValueError(f"{name} is {array.dtype.str} {array.shape}, not {dtype} {shape}")


def encode(message: Message) -> list[Any]:
    """The frames of a message. They share memory with its arrays."""
    fields = dict(message.__dict__)
    arrays = {name: fields.pop(name) for name in list(fields) if isinstance(fields[name], np.ndarray)}
    arrays |= fields.pop("columns", {})
    layout = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    header = {"wire": VERSION, "kind": type(message).__name__, "fields": fields, "arrays": layout}
    text = json.dumps(header, default=BaseModel.model_dump)
    return [text.encode(), *(np.ascontiguousarray(a).reshape(-1).view(np.uint8) for a in arrays.values())]


def decode(frames: Sequence[Any]) -> Message:
    """The arrays of the result share memory with `frames`."""
    views = [memoryview(frame) for frame in frames]
    if not views or views[0].nbytes > MAX_HEADER_BYTES or sum(view.nbytes for view in views) > MAX_BYTES:
        raise WireError(f"A message is empty, or over the limit of {MAX_BYTES >> 20} MiB (1 MiB for its header).")
    try:
        header = json.loads(bytes(views[0]))
        if header["wire"] != VERSION:
            raise WireError(f"Version mismatch: wire protocol {header['wire']!r:.40} there, {VERSION} here.")
        kind, layout = KINDS[header["kind"]], header["arrays"]
        if len(layout) != len(views) - 1:
            raise ValueError(f"its header names {len(layout)} arrays, and {len(views) - 1} came")
        arrays = {name: _array(view, *form) for (name, *form), view in zip(layout, views[1:], strict=True)}
        return kind(**header["fields"], **({"columns": arrays} if kind is Rows else arrays))
    except ValidationError as error:
        problem = error.errors(include_input=False)[0]
        raise WireError(f"A garbled message: {'.'.join(map(str, problem['loc']))} {problem['msg']}.") from None
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise WireError(f"A garbled message: {type(error).__name__}: {str(error)[:200]}.") from None


def _array(view: memoryview, dtype: str, shape: list[int]) -> np.ndarray:
    if dtype not in DTYPES or len(shape) > 3 or not all(type(size) is int and size >= 0 for size in shape):
        raise ValueError(f"an array of type {dtype!r} and shape {shape}")
    if (expected := math.prod(shape) * np.dtype(dtype).itemsize) != view.nbytes:
        raise ValueError(f"an array of {view.nbytes} bytes, where its header says {expected}")
    array = np.frombuffer(view, dtype).reshape(shape)
    return array if array.flags.aligned and array.flags.writeable else array.copy()
