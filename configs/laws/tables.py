"""The values that a user's laws gave. Nodes, Monte Carlo and theory all work from these, and never run the files."""

from dataclasses import dataclass, field

from configs.laws.curve import Curve
from configs.laws.fading import Trace
from configs.laws.room_trace import RoomTrace


@dataclass(frozen=True)
class LawTables:
    """`power` is against the estimated gain, and holds for this `q` alone. The other curves are quantiles."""

    q: float | None = None
    power: Curve | None = None
    an: Curve | None = None
    fading: Curve | None = None
    trace: Trace | None = None
    params_read: tuple[str, ...] = ()
    # Stored runs are known by a fingerprint of the others' text. These are known by their files' own.
    jammer: Curve | None = field(default=None, repr=False)
    room_trace: RoomTrace | None = field(default=None, repr=False)
