"""From the true gains between simulated radios to the columns of a run's slots."""

from collections.abc import Callable, Mapping

from configs.arrays import Columns, Reals
from nodes.specs.media import FrontEndSpec

# It takes places in the leader's stream, and gives each link's gain between the converters' full scales.
TrueGains = Callable[[Reals], Columns]


def true_columns(
    true_gains: TrueGains,
    links: Mapping[str, tuple[str, str]],
    front_ends: Mapping[str, FrontEndSpec],
    rows: Columns,
    first_slot: int,
) -> Columns:
    """`g_LINK` in the model's units, at the middle of each row's data. The stream began with `first_slot`."""
    spec = next(iter(front_ends.values()))
    frame, data_frames = spec.frame, rows["opening"] + rows["slot"] - first_slot + spec.lead
    symbols = data_frames * frame.symbols + frame.pass_start(0) + frame.slot.data_centre
    columns: Columns = {}
    for link, gain in true_gains(symbols * frame.samples_per_symbol).items():
        sender, ear = (front_ends[name].scales for name in links[link])
        columns[f"g_{link}"] = gain * (sender.transmit[link] * ear.receive) ** 2
    return columns
