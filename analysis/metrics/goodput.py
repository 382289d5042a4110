"""What really arrived, under a real code."""

import math
from typing import NotRequired, TypedDict, cast

import numpy as np

from analysis.metrics.intervals import Interval, wilson
from analysis.storage.manifest import Transfer
from configs.arrays import Table
from configs.coding import BlockFormat


class GoodputSummary(Interval):
    bits: int
    beside_ect: float


class FileSummary(TypedDict):
    name: str
    bytes: int
    sha256: str
    packets_needed: int
    packets: int
    received: str | None
    slots_taken: int | None
    arrived: bool
    text: str
    slots_needed: NotRequired[int]


def goodput(rows: Table, block: BlockFormat, transmit_probability: float) -> GoodputSummary:
    """The bits that Bob decoded, for each data symbol of the run."""
    good, bits = int(np.count_nonzero(rows["crc_ok"] & rows["sent"])), 8 * block.size
    estimate = wilson(good, len(rows["sent"])).scaled(bits / block.n)
    # The paper's ECT leaves out Alice's coin toss, so it is to be compared with this.
    beside_ect = estimate.measured / transmit_probability if transmit_probability else math.nan
    return {**estimate.interval(), "bits": good * bits, "beside_ect": beside_ect}


def block_errors(rows: Table) -> Interval:
    """The share of Alice's slots that Bob did not decode."""
    sent = rows["sent"]
    return wilson(int(np.count_nonzero(sent & ~rows["crc_ok"])), int(sent.sum())).interval()


def file_summary(transfer: Transfer, slots: int, best_share: float) -> FileSummary:
    """How far a file got in `slots` slots. `best_share` of them would deliver in theory: it serves if none did."""
    told = cast(FileSummary, transfer.model_dump() | {"arrived": transfer.received is not None})
    if transfer.received:
        return told | {"text": f"{transfer.received} arrived whole after {transfer.slots_taken:,} slots."}
    text = f"{transfer.name} did not arrive: Bob has {transfer.packets:,} of the {transfer.packets_needed:,} packets."
    if transfer.packets and slots:
        told["slots_needed"] = math.ceil((transfer.packets_needed + 2) * slots / transfer.packets)
        text += f" At this pace it needs about {told['slots_needed']:,} slots."
    elif best_share > 1e-12:
        told["slots_needed"] = math.ceil(transfer.packets_needed / best_share)
        text += f" In theory, with the right key and a perfect code, it needs {told['slots_needed']:,} slots."
    return told | {"text": text}
