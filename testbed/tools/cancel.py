"""`cipc cancel`: how deeply a full-duplex radio's leakage can be cancelled, from two recordings."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from configs.arrays import Gains
from configs.errors import BadInput
from nodes.receiver import recorded_leakage
from nodes.recordings import open_recording

SEARCHED_SAMPLES = 2_000_000
LEAST_SAMPLES, MOST_SAMPLES = 2000, 50_000
# The leakage is fitted again in blocks of this many samples, to see whether it has moved.
BLOCK = 250
LEAST_DEPTH_DB = 0.2
LEAST_FREQUENCIES = 100


class Input(NamedTuple):
    """A recording, and what `open_recording` needs to read it."""

    path: Path
    form: str | None
    channel: int | None
    member: str | None


class Cancellation(NamedTuple):
    """`summary` is what `--json` prints. `signals` has the scored samples before and after each canceller."""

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
    sent, heard = _shared_stretch(sent[max(-delay, 0) :], heard[max(delay, 0) :], notes)
    signals = recorded_leakage.cancel(sent, heard)
    depths = {name: _ratio_db(signals["heard"], signals[name]) for name in ("linear", "nonlinear")}
    if depths["linear"] < LEAST_DEPTH_DB:
        raise BadInput(
            f"{heard_file.path} holds no steady copy of {sent_file.path}. Check the formats, and that one radio made "
            "both at one sample rate and one carrier."
        )
    notes += [*_doubts_of_the_signal(sent, heard, depths), *_doubts_of_the_radio(heard, signals, depths)]
    summary = {f"{name}_db": depth for name, depth in depths.items()}
    used = int(recorded_leakage.is_active(sent).sum())
    facts = {"delay": delay, "samples": used, "scored": len(signals["heard"]), "sample_rate": rate or heard_rate}
    return Cancellation(summary | {"phi": 10 ** (-max(depths.values()) / 10)} | facts | {"notes": notes}, signals)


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


def _shared_stretch(sent: Gains, heard: Gains, notes: list[str]) -> tuple[Gains, Gains]:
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
    return sent[used[0] : used[-1] + 1], heard[used[0] : used[-1] + 1]


def _doubts_of_the_signal(sent: Gains, heard: Gains, depths: dict[str, float]) -> Iterator[str]:
    x = sent[recorded_leakage.is_active(sent)]
    spectrum = np.abs(np.fft.fft((x - x.mean()) * np.hanning(len(x)))) ** 2
    if spectrum.sum() ** 2 / (spectrum @ spectrum) < LEAST_FREQUENCIES:
        yield "SENT holds only a few frequencies, which overstates the cancellation. Send wideband noise."
    fitted, scored = np.split(x, [int(recorded_leakage.FITTED_SHARE * len(x))])
    if abs(step_db := 10 * math.log10(scored.var() / fitted.var())) > 3:
        yield f"SENT's level changes by {step_db:+.0f} dB from the fitted part to the scored part. Keep one level."
    backwards = recorded_leakage.cancel(heard, sent)
    if _ratio_db(backwards["heard"], backwards["nonlinear"]) > max(depths.values()) + 3:
        yield "The two cancel better the other way round. Give SENT first, and then HEARD."


def _doubts_of_the_radio(heard: Gains, signals: dict[str, Gains], depths: dict[str, float]) -> list[str]:
    notes = []
    count = len(signals["heard"]) // BLOCK * BLOCK
    rest, whole = (signals[name][:count].reshape(-1, BLOCK) for name in ("nonlinear", "heard"))
    copy = whole - rest
    moved = np.vecdot(copy, rest) / np.maximum(np.vecdot(copy, copy).real, 1e-300)
    is_sound = depths["nonlinear"] > depths["linear"] - 1  # A fit that has gone astray mimics any fault.
    if is_sound and (gain_db := _ratio_db(rest, rest - moved[:, None] * copy)) > 1:
        notes.append(
            f"The leakage's gain or phase moves during the recording. Fitting it again every {BLOCK} samples would "
            f"gain {gain_db:.1f} dB."
        )
    rails = np.abs(heard.view(float))
    if (clipped := float(np.mean(rails > 0.999 * rails.max()))) > 0.002:
        notes.append(f"{clipped:.1%} of HEARD sits at its greatest value. If it clipped, lower the receive gain.")
    if max(depths.values()) > 90:
        notes.append("No radio cancels this deeply. Are these one recording, or a digital loopback?")
    return notes


def _ratio_db(before: Gains, after: Gains) -> float:
    first, second = (max(float(np.vdot(x, x).real), 1e-300) for x in (before, after))
    return 10 * math.log10(first / second)
