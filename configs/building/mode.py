"""Which medium some settings ask for, and the timing that follows from it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from configs.building.reader import noting_reads
from configs.geometry import GUARD, MOST_ADVANCE, FrameFormat, SlotFormat
from configs.names import WARDENS, role_of
from configs.radios import PLAIN, limits_of
from configs.scenario import Turn
from configs.schema import FLAWS, NO_RADIO, ROLES, STREAM, AirSettings, Settings

NO_FLAWS = AirSettings()
# The most that a simulated radio reads at a time: larger blocks would not stay in the processor's cache.
MOST_BLOCK = 49_152


@dataclass(frozen=True)
class Member:
    """A party to a run."""

    name: str
    position: tuple[float, ...] | None

    @property
    def program(self) -> str:
        return role_of(self.name)

    @property
    def turn(self) -> Turn:
        return TURNS[self.program]


TURNS: dict[str, Turn] = {"alice": "answers", "bob": "leads", "willie": "listens", "jammer": "answers"}


class Mode:
    """What is taken from `read` counts as having an effect, and what is taken from `settings` does not."""

    def __init__(self, settings: Settings) -> None:
        self.keys: set[str] = set()
        self.settings, self.read = settings, noting_reads(settings, self.keys)
        read, air = self.read, self.read.air
        self.in_room = bool(read.room.alice or read.room.bob or read.room.wardens)
        self.is_loopback, self.cast = read.radio.kind == "loopback", self._members()
        self.is_calibrated = self.in_room or not self.is_loopback
        uris = {member.name: getattr(read.radio, member.name).uri for member in self.cast if member.name in ROLES}
        if further := [member.name for member in self.cast if member.name not in ROLES]:
            uris |= zip(further, read.radio.willie.more_uris, strict=False)
        self.addresses = {name: uri for name, uri in uris.items() if uri and uri != NO_RADIO}
        self.absent = {"willie"} if read.radio.willie.uri == NO_RADIO else set()
        self.is_foreign = {"willie"} if (read.radio.willie.uri or "").startswith(STREAM) else set()
        # Any URI leads a room's run to real radios.
        self.starts_bench = not self.is_loopback and (read.bench.start or (self.in_room and not self.addresses))
        self.simulates = self.is_loopback or self.starts_bench
        given = air if self.simulates else settings.air
        self.flaws = {name: value for name in FLAWS if (value := getattr(given, name)) != getattr(NO_FLAWS, name)}
        self.delay = given.delay
        is_plain = read.radio.fading == "none"
        self.is_streamed = bool(self.is_calibrated or air.front_ends or is_plain or self.flaws or self.delay)
        self.emulates = self.is_streamed and not is_plain
        self.kind = PLAIN if not self.is_calibrated else "pluto" if self.simulates else read.radio.kind
        self.limits = limits_of(self.kind)

    def _members(self) -> tuple[Member, ...]:
        """The paper's three come first."""
        read, room = self.read, self.read.room
        count = max(len(room.wardens), 1) if read.willie.count == "auto" else read.willie.count
        wardens = map(Member, WARDENS[:count], (*room.wardens, *[None] * count))
        members = [Member("alice", room.alice), Member("bob", room.bob), *wardens]
        if read.jammer.is_on:
            members.append(Member("jammer", read.jammer.position if self.in_room else None))
        return tuple(members)

    @cached_property
    def law(self) -> str:
        """The value of `air.fading` that the gains really follow, where there is no room."""
        if self.settings.radio.fading == "emulated" or self.settings.air.fading in ("doppler", "static"):
            return self.read.air.fading
        return "static"

    @cached_property
    def pilot_ages(self) -> bool:
        """Whether the data may meet another gain than its pilot did. Block fading gives both the same."""
        return self.in_room or self.law == "doppler" or self.settings.radio.fading == "none"

    @cached_property
    def frame(self) -> FrameFormat:
        # One transmitter cannot fade two links apart at once, so emulated fading plays each slot to each listener.
        listeners = sum(member.turn == "listens" for member in self.cast)
        listeners = listeners if self.is_streamed else 1  # The ideal loopback only borrows the length of a frame.
        passes = 1 + listeners if self.settings.radio.fading == "emulated" else 1
        radio = (self.read if self.is_streamed else self.settings).radio
        return FrameFormat(SlotFormat.of(self.settings), passes, radio.samples_per_symbol)

    @cached_property
    def frame_seconds(self) -> float:
        return self.frame.samples / self.settings.radio.sample_rate_hz

    @cached_property
    def least_lead(self) -> int:
        """The frames that Alice needs to read a pilot and queue her burst, before that burst is due."""
        if not self.is_calibrated:
            return 3 if self.is_streamed else 0
        # She writes a whole queue ahead of what she has read.
        pilot = (self.frame.slot.pilot + GUARD) * self.frame.samples_per_symbol
        queue = max(self.read.radio.queue_of(member.name) for member in self.cast if member.turn == "answers")
        return math.ceil((queue + pilot + MOST_ADVANCE) / self.frame.samples)

    @cached_property
    def lead(self) -> int:
        matters = self.is_calibrated or self.law == "doppler"
        if (lead := (self.read if matters else self.settings).frame.lead) != "auto":
            return lead
        if matters or not self.is_streamed:
            return self.least_lead
        # Under block fading a longer lead changes nothing, and lets plain radios work in whole buffers.
        return math.ceil(2 * self.read.radio.buffer / self.frame.samples) + 2

    @cached_property
    def block(self) -> int:
        """The samples that each of the loopback's radios reads at a time: as many as the lead leaves room for."""
        radio = self.read.radio
        if self.is_calibrated:
            return min(radio.queue_of("alice") - radio.buffer_of("alice"), MOST_BLOCK)
        return min(radio.buffer, max(self.lead - 2, 1) * self.frame.samples // 2)

    @cached_property
    def profile(self) -> Literal["ideal", "default", "realistic"]:
        """Of the radios' hidden errors. By default, plain radios have none."""
        profile = self.read.bench.profile
        return "ideal" if profile == "default" and not self.is_calibrated else profile

    @cached_property
    def has_images(self) -> bool:
        """Whether a transmitter may have an IQ image, or leak its oscillator. Only plain radios are known not to."""
        flawed = self.flaws.keys() & {"iq_gain_db", "iq_phase_deg", "dc"}
        return self.is_calibrated or (self.is_streamed and bool(flawed or self.profile != "ideal"))

    @cached_property
    def carries(self) -> dict[str, bool]:
        """For each leak that not every medium has, whether this one does."""
        has_tilts = self.is_calibrated or (self.is_streamed and not self.emulates and self.law == "doppler")
        has_dac = self.is_calibrated or "dac_bits" in self.flaws
        of_mixers = dict.fromkeys(("image", "carrier"), self.has_images)
        of_mixers["uncovered"] = self.has_images and self.settings.bob.has_an
        # Only in a room does Alice hear herself far better than Willie does.
        of_existence = dict.fromkeys(("probes", "idle"), self.in_room and self.settings.message.xi is not None)
        return {"symbol_timing": self.is_streamed, "rounding": has_dac, "tilt": has_tilts} | of_mixers | of_existence

    def cures(self, leak: str) -> bool:
        """Whether the senders use the cure for one of those."""
        return self.carries[leak] and not getattr(self.read.leak, leak)

    @cached_property
    def fills_band(self) -> bool:
        """Whether the senders add the fill that hides their symbol timing. Whole slots have no timing to hide."""
        return self.cures("symbol_timing")
