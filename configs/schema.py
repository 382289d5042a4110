"""Every setting, with its default, meaning and range. The defaults are the preset `truncated`."""

import math
from typing import Any, Literal

from configs.fields import GAIN, POWER, SHARE, Range, Section, setting
from configs.point import Point

MAX_SLOTS = 1_000_000_000
MAX_N = 1 << 20


class Model(Section):
    """The paper's model. Powers are linear; add _db to a key for decibels."""

    scheme: Literal["truncated", "conventional"] = setting("truncated", "Whether pa_max limits Alice")
    q: float | Literal["optimal"] = setting("optimal", "Q, Alice's power as it reaches Bob", POWER)
    rate: float | Literal["optimal"] = setting("optimal", "R, in bits a symbol", Range(1e-12, 64))
    pa_max: float = setting(10.0, "Alice's greatest power", Range(1e-9, 1e12, decibels=True, infinite=True))
    pb_max: float = setting(100.0, "The greatest power of Bob's artificial noise (AN)", POWER)
    phi: float = setting(0.1, "The share of his own AN that Bob cannot cancel", Range(0, 1, decibels=True))
    noise_a: float = setting(1.0, "Noise power at Alice", POWER)
    noise_b: float = setting(0.1, "Noise power at Bob", POWER)
    noise_w: float = setting(1.0, "Noise power at Willie", POWER)
    lambda_ab: float = setting(1.0, "Mean gain between Alice and Bob", GAIN)
    lambda_aw: float = setting(1.0, "Mean gain from Alice to Willie", GAIN)
    lambda_bw: float = setting(1.0, "Mean gain from Bob to Willie", GAIN)
    lambda_bb: float = setting(1.0, "Mean gain from Bob to himself", GAIN)
    transmit_probability: float = setting(0.5, "The chance that Alice sends when she may", SHARE)
    epsilon: float = setting(0.1, "The covertness constraint on an optimal Q", Range(1e-9, 1))
    constraint: Literal["paper", "strict", "literal"] = setting("paper", "How that constraint is read")

    def point(self, **changes: float) -> Point:
        """The model in numbers. An `"optimal"` q or rate must be resolved first, or be among `changes`."""
        values: dict[str, Any] = self.model_dump(exclude={"scheme", "epsilon", "constraint"})
        if self.scheme == "conventional":
            values["pa_max"] = math.inf
        return Point(**values | changes)


class Run(Section):
    """The length and the seed of a run, and how it is judged."""

    slots: int = setting(80_000, "Slots to run", Range(1, MAX_SLOTS))
    seed: int = setting(1, "Every random draw follows from this", Range(0, 2**63 - 1))
    margin: float = setting(0.02, "How far from theory a metric still agrees", Range(1e-6, 1))
    batch: int | Literal["auto"] = setting("auto", "Slots in a message; changes no result", Range(1, 4096))


class Frame(Section):
    """A slot is [pilot | quiet | ramp | n data symbols | ramp]."""

    n: int = setting(4096, "Data symbols in a slot", Range(8, MAX_N))
    pilot: int = setting(128, "Symbols in Bob's pilot", Range(1, 65_536))
    quiet: int = setting(16, "Silent symbols after the pilot", Range(0, 65_536))
    ramp: int = setting(32, "Symbols over which Alice and the AN rise, and fall", Range(0, 65_536))
    lead: int | Literal["auto"] = setting("auto", "Slots from a pilot to the data that it serves", Range(0, 4096))


class Alice(Section):
    """The covert transmitter."""

    waveform: Literal["gaussian"] = setting("gaussian", "What she sends")
    muted: bool = setting(False, "A control: she decides as usual, and emits nothing")


class Bob(Section):
    """The full-duplex receiver."""

    pilot_power: float = setting(781.25, "Power of each pilot symbol", POWER)
    an_law: str = setting("uniform", "The law of the AN's power")


class Willie(Section):
    """The warden."""

    detectors: tuple[str, ...] = setting(("radiometer",), "His detectors")
    tau: float | Literal["auto"] = setting("auto", "One threshold for all slots; auto follows g_bw", POWER)
    guard: float | Literal["auto"] = setting(
        "auto", "Standard deviations of T added to the paper's threshold; auto is 0, or 2 for constant AN", Range(-8, 8)
    )


class Air(Section):
    """The simulated channel."""

    fading: Literal["rayleigh"] = setting("rayleigh", "The law of the gains")
    reciprocity: float = setting(1.0, "Correlation between h_ab and h_ba", SHARE)
    g_bw: float | None = setting(None, "Holds the gain from Bob to Willie at this value", GAIN)


class Radio(Section):
    """What carries the samples."""

    kind: Literal["loopback"] = setting("loopback", "The simulated air")


class Public(Section):
    """The settings that anyone may know, Willie too."""

    model: Model = Model()
    frame: Frame = Frame()
    bob: Bob = Bob()
    willie: Willie = Willie()

    @property
    def guard(self) -> float:
        """Willie's threshold is the paper's times 1 + guard / √n."""
        if self.willie.guard != "auto":
            return self.willie.guard
        # Constant AN sits on the paper's threshold, where half of all silent slots would raise an alarm.
        return 2.0 if self.bob.an_law == "constant" else 0.0


class Settings(Public):
    """A whole experiment."""

    run: Run = Run()
    alice: Alice = Alice()
    air: Air = Air()
    radio: Radio = Radio()

    def flat(self) -> dict[str, Any]:
        """Every value by its dotted key."""
        return flatten(self.model_dump())

    def replace(self, changes: dict[str, Any]) -> "Settings":
        """A copy with some dotted keys changed. For the program's own values: the loader checks a user's."""
        return Settings.model_validate(nest(self.flat() | changes))


def flatten(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in tables.items():
        flat |= flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def nest(flat: dict[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        *path, name = key.split(".")
        table = tables
        for step in path:
            table = table.setdefault(step, {})
        table[name] = value
    return tables
