"""`cipc cancel`: how deeply a full-duplex radio's leakage can be cancelled, from two recordings."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from configs.arrays import Gains
from configs.errors import BadInput
from nodes.receiver import recorded_leakage
from nodes.receiver.leakage_jumps import steady_parts
from nodes.recordings import open_recording
from testbed.tools.cancel_doubts import doubts_of_the_order, doubts_of_the_radio, doubts_of_the_signal

SEARCHED_SAMPLES = 2_000_000
LEAST_SAMPLES, MOST_SAMPLES = 2000, 50_000
LEAST_DEPTH_DB = 0.2
# A jump is reported if it costs this much.
LEAST_JUMP_DB = 2


class Input(NamedTuple):
    """A recording, and what `open_recording` needs to read it."""

    path: Path
    form: str | None
    channel: int | None
    member: str | None


class Cancellation(NamedTuple):
    """`summary` is what `--json` prints. `signals` is what the plot shows: samples before and after each canceller."""

    summary: dict[str, Any]
    signals: dict[str, Gains]


def measure(sent_file: Input, heard_file: Input) -> Cancellation:
    """Raises BadInput unless the second holds the first."""
    notes: list[str] = []
    (sent, rate), (heard, heard_rate) = _read(sent_file, notes), _read(heard_file, notes)
    if rate and heard_rate and not math.isclose(rate, heard_rate, rel_tol=1e-6):
        raise BadInput(f"The recordings have different sample rates, {rate:,.0f} and {heard_rate:,.0f}. Resample one.")
    delay, is_mirrored = recorded_leakage.align(sent, heard)
    if is_mirrored:
        sent = sent.conj()
        notes.append("One recording has I and Q swapped, which was undone.")
    sent, heard = sent[max(-delay, 0) :], heard[max(delay, 0) :]
    shared = _shared_stretch(sent, heard, notes)
    sent, heard, start = sent[shared], heard[shared], max(delay, 0) + shared.start
    model = recorded_leakage.model_of(sent, heard)
    signals = recorded_leakage.cancel(model, range(len(sent)))
    depths, steady = _depths(signals), None
    part, its_signals, jumps = _steady_part(model, depths["phi"]) or (range(len(sent)), signals, [])
    if jumps:
        steady = {"first": start + part.start, "samples": len(part)} | _depths(its_signals)
        signals = signals | {"steady": its_signals["nonlinear"]}
        places = " and ".join(f"{start + jump:,}" for jump in jumps)
        notes.append(
            f"The leakage jumps near sample {places} of HEARD, and no one fit holds on both sides. For the radio's "
            "own depth, take that of the steady part."
        )
    if (steady or depths)["linear_db"] < LEAST_DEPTH_DB:
        raise BadInput(
            f"{heard_file.path} holds no steady copy of {sent_file.path}. Check the formats, and that one radio made "
            "both at one sample rate and one carrier."
        )
    inside = slice(part.start, part.stop)
    notes += [*doubts_of_the_signal(sent), *doubts_of_the_order(sent[inside], heard[inside], its_signals)]
    notes += doubts_of_the_radio(heard, its_signals)
    used = int(recorded_leakage.is_active(sent).sum())
    facts = {"delay": delay, "samples": used, "scored": len(signals["heard"]), "sample_rate": rate or heard_rate}
    return Cancellation(depths | facts | {"steady": steady, "notes": notes}, signals)


def _depths(signals: dict[str, Gains]) -> dict[str, float]:
    found = {
        f"{name}_db": recorded_leakage.ratio_db(signals["heard"], signals[name]) for name in ("linear", "nonlinear")
    }
    return found | {"phi": 10 ** (-max(found.values()) / 10)}


def _steady_part(model: recorded_leakage.Model, whole_phi: float) -> tuple[range, dict[str, Gains], list[int]] | None:
    """The longest part between jumps that holds a copy, its signals, and the jumps' places, if they cost enough."""
    parts = steady_parts(model)
    jumps = [(before.stop + after.start) // 2 for before, after in pairwise(parts)]
    for part in sorted(parts, key=len, reverse=True) if jumps else ():
        if np.count_nonzero((model.places >= part.start) & (model.places < part.stop)) >= LEAST_SAMPLES:
            signals = recorded_leakage.cancel(model, part)
            if (depths := _depths(signals))["linear_db"] > LEAST_JUMP_DB:
                return (part, signals, jumps) if 10 * math.log10(whole_phi / depths["phi"]) > LEAST_JUMP_DB else None
    return None


def _read(file: Input, notes: list[str]) -> tuple[Gains, float | None]:
    with open_recording(*file) as recording, np.errstate(all="ignore"):
        if recording.samples < LEAST_SAMPLES:
            raise BadInput(
                f"{file.path} holds {recording.samples:,} samples, and a fit needs {LEAST_SAMPLES:,}. Record more."
            )
        rails = np.concatenate(list(recording.rails(0, min(recording.samples, SEARCHED_SAMPLES))), dtype=float)
        notes += [f"{file.path.name}: {note}" for note in recording.notes]
    if recording.samples > SEARCHED_SAMPLES:
        notes.append(f"{file.path.name}: only its first {SEARCHED_SAMPLES:,} samples were read.")
    if not np.isfinite(rails).all():
        raise BadInput(f"{file.path} holds values that are not numbers. Is it really {recording.format}?")
    if not np.ptp(rails, axis=0).any():
        raise BadInput(f"{file.path} holds no signal: all of its samples are the same.")
    return (rails / np.abs(rails).max()).view(complex)[:, 0], recording.sample_rate


def _shared_stretch(sent: Gains, heard: Gains, notes: list[str]) -> slice:
    """Where both have samples, less any silence before and after what was sent."""
    count = min(len(sent), len(heard))
    active = np.flatnonzero(recorded_leakage.is_active(sent[:count])) if count >= LEAST_SAMPLES else np.zeros(0, int)
    used = active[active < active.min(initial=count) + MOST_SAMPLES]
    if len(used) < LEAST_SAMPLES:
        raise BadInput(
            f"Where they match best, the two share under {LEAST_SAMPLES:,} samples of signal. Are they one capture?"
        )
    if len(used) < len(active):
        notes.append(f"A fit takes at most {MOST_SAMPLES:,} samples, so the later ones were left out.")
    return slice(int(used[0]), int(used[-1]) + 1)
