"""From a virtual room's true gains to the columns of a run's slots."""

from collections.abc import Callable, Mapping

from configs.arrays import Columns, Reals, Slots
from configs.room import LINK_ENDS
from nodes.transport.specs import FrontEndSpec


def true_columns(
    true_gains: Callable[[Reals], Columns], front_ends: Mapping[str, FrontEndSpec], pilot_frames: Slots
) -> Columns:
    """`g_ab` and the rest in the model's units, at the middle of the data that these frames' pilots serve.

    `true_gains` takes places in Bob's stream, and gives gains between the converters' full scales.
    """
    frame, lead = front_ends["bob"].frame, front_ends["bob"].lead
    symbols = (pilot_frames + lead) * frame.symbols + frame.pass_start(0) + frame.slot.data_centre
    columns: Columns = {}
    for link, gain in true_gains(symbols * frame.samples_per_symbol).items():
        if LINK_ENDS[link][1] in front_ends:
            sender, ear = (front_ends[role].scales for role in LINK_ENDS[link])
            columns[f"g_{link}"] = gain * (sender.transmit[link] * ear.receive) ** 2
    return columns
