"""The columns that a run's slot table must have for it to be scored, each with NumPy's letter for its kind."""

from collections.abc import Collection
from typing import Literal

from configs.building.mode import Mode
from configs.names import WARDENS

Kinds = dict[str, Literal["b", "i", "f"]]


def _kinds(flags: str = "", counts: str = "", reals: str = "") -> Kinds:
    return dict.fromkeys(flags.split(), "b") | dict.fromkeys(counts.split(), "i") | dict.fromkeys(reals.split(), "f")  # type: ignore[return-value]


EVERY_RUN = _kinds("valid sent truncated decoded", "slot segment", "pa pb g_ab_est sinr q_est arrived")
OF_WILLIE = _kinds("alarm", reals="g_bw_est t tau")
BEHIND_FRONT_ENDS = _kinds(counts="opening lag", reals="leak")
AT_EACH_RADIO = _kinds("late", "clipped overflows underflows realignments", "sync_error")
TRUE_GAINS = _kinds(reals="g_ab g_aw g_bw g_bb")


def columns_of(mode: Mode, names: Collection[str]) -> Kinds:
    """For a run of the nodes with these names."""
    needed = EVERY_RUN | (OF_WILLIE if "willie" in names else {})
    for name in WARDENS[1:]:
        needed |= {f"{name}_{column}": kind for column, kind in OF_WILLIE.items() if name in names}
    if "jammer" in names:
        needed["jammer_power"] = "f"
    if mode.is_streamed:
        needed |= BEHIND_FRONT_ENDS
        needed |= {f"{column}_{name}": kind for column, kind in AT_EACH_RADIO.items() for name in names}
    if mode.settings.alice.waveform == "coded":
        needed["crc_ok"] = "b"
    if mode.in_room:
        needed |= _kinds(reals="g_bb_est g_aw_est" if "willie" in names else "g_bb_est")
    return needed | (TRUE_GAINS if mode.is_loopback and mode.settings.radio.fading == "emulated" else {})
