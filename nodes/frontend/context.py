"""What the parts of one front end share."""

from nodes.frontend.beacon import Beacon
from nodes.frontend.frame_log import FrameLog
from nodes.phy.pulse_shaping import Modem, SymbolGrid
from nodes.phy.slot_layout import SlotLayout
from nodes.transport.node_port import NodePort
from nodes.transport.specs import FrontEndSpec

# Each message costs as much as several slots do, so those that nobody waits for go in batches of about this length.
BATCH_SAMPLES = 1 << 18


class FrontEndContext:
    """The spec and what follows from it. Only `log` changes as the run goes."""

    def __init__(self, spec: FrontEndSpec, port: NodePort, slots: range) -> None:
        self.spec, self.port, self.log = spec, port, FrameLog(spec.role, slots, spec.lead)
        self.batch = max(BATCH_SAMPLES // spec.frame.samples, 1)
        self.role, self.frame, self.scales = spec.role, spec.frame, spec.scales
        self.layout, self.modem = SlotLayout(spec.frame.slot), Modem(spec.frame.samples_per_symbol)
        self.nominal = SymbolGrid(0.0, spec.frame.samples_per_symbol, spec.offset_hz / spec.sample_rate_hz)
        self.beacon, self.probe = Beacon("bob", self.modem), Beacon("alice", self.modem)

    def frames_in(self, seconds: float) -> int:
        """A time limit as a count of frames, with a floor that outlasts a fade however long the frames are."""
        frames = seconds * self.spec.sample_rate_hz / self.frame.samples
        return int(min(max(frames, 100 + 4 * self.spec.lead), 50_000))
