"""What the parts of one front end share."""

from dataclasses import dataclass

from configs.geometry import Geometry
from configs.schema import Settings
from nodes.frontend.beacon import Beacon
from nodes.frontend.frame_log import FrameLog
from nodes.media.base import Medium
from nodes.phy.pulse_shaping import Modem, SymbolGrid
from nodes.phy.slot_layout import SlotLayout


@dataclass(frozen=True)
class Scales:
    """From the model's amplitudes to a radio's and back. All are digital: a radio's own gain moves in steps."""

    transmit: dict[str, float]  # For each link that starts here: "ab" and "aw", or "ba", "bb" and "bw".
    receive: float
    beacon: float
    extra_phi: float = 0.0  # Self-interference to emulate, on top of the radio's own.
    tx_limit: float = float("inf")
    rx_limit: float = float("inf")


class FrontEndContext:
    def __init__(self, role: str, settings: Settings, scales: Scales, medium: Medium) -> None:
        radio = settings.radio
        self.role, self.settings, self.scales, self.medium = role, settings, scales, medium
        self.geometry, self.layout, self.modem = (
            Geometry(settings),
            SlotLayout(settings),
            Modem(radio.samples_per_symbol),
        )
        self.symbols = self.geometry.pass_start(self.geometry.passes)
        self.nominal = SymbolGrid(0.0, radio.samples_per_symbol, radio.offset_hz / radio.sample_rate_hz)
        self.beacon, self.probe = Beacon("bob", self.modem), Beacon("alice", self.modem)
        self.log = FrameLog(role, medium.slots, self.geometry.lead)

    def frames_in(self, seconds: float) -> int:
        """A time limit as a count of frames, with a floor that outlasts a fade however long the frames are."""
        frames = seconds * self.settings.radio.sample_rate_hz / self.geometry.frame_samples
        return int(min(max(frames, 100 + 4 * self.geometry.lead), 50_000))
