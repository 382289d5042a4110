"""What really arrived, under a real code."""

import math
from typing import Any

import numpy as np

from analysis.metrics.intervals import wilson
from analysis.storage.run_reader import Manifest, Table
from configs.coding import block_bytes


def link(manifest: Manifest, rows: Table) -> dict[str, Any]:
    """Goodput in bits a symbol, and block errors among Alice's slots. None without a code."""
    if "crc_ok" not in rows:
        return dict.fromkeys(("goodput", "block_errors"))
    settings, sent = manifest.settings, rows["sent"]
    good, size = int(np.count_nonzero(rows["crc_ok"] & sent)), 8 * block_bytes(settings)
    goodput, chance = wilson(good, len(sent)).scaled(size / settings.frame.n), settings.model.transmit_probability
    # The paper's ECT leaves out Alice's coin toss, so it is to be compared with this.
    beside_ect = goodput.measured / chance if chance else math.nan
    return {
        "goodput": goodput._asdict() | {"bits": good * size, "beside_ect": beside_ect},
        "block_errors": wilson(int(sent.sum()) - good, int(sent.sum()))._asdict(),
    }


def file(manifest: Manifest, slots: int, best_share: float) -> dict[str, Any] | None:
    """`best_share` is the share of slots that theory would deliver. It serves only when none was."""
    if (transfer := manifest.file) is None:
        return None
    told: dict[str, Any] = transfer.model_dump() | {"arrived": transfer.received is not None}
    if transfer.received:
        return told | {"text": f"{transfer.received} arrived whole after {transfer.slots_taken:,} slots."}
    text = f"{transfer.name} did not arrive: Bob has {transfer.packets:,} of the {transfer.packets_needed:,} packets."
    if transfer.packets and slots:
        told["slots_needed"] = math.ceil((transfer.packets_needed + 2) * slots / transfer.packets)
        return told | {"text": f"{text} At this pace it needs about {told['slots_needed']:,} slots."}
    if best_share > 1e-12:
        told["slots_needed"] = math.ceil(transfer.packets_needed / best_share)
        text += f" In theory, with the right key and a perfect code, it needs {told['slots_needed']:,} slots."
    return told | {"text": text}
