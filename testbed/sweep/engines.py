"""One point of a sweep, on each engine, as a row of its table."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from analysis import montecarlo
from analysis.metrics import counts
from analysis.scoring.covertness import (
    best_test,
    beyond_one_t,
    covertness_notes,
    design_notes,
    measured_covertness,
    predicted_covertness,
    target_notes,
    with_divergence,
)
from analysis.scoring.existence import Finding
from analysis.scoring.message import about_message, judged_message, predicted_message
from analysis.scoring.summary import BestTest, CovertnessSummary, Lasting, MessageSummary
from analysis.scoring.verdict import compare, worst
from analysis.storage.run_reader import read_manifest
from analysis.storage.sweep_store import Row
from analysis.theory.bounds import array_error, best_placed_error
from analysis.theory.room import RoomTheory, smear
from analysis.theory.select import predict
from configs.data_files import is_checksum
from configs.errors import BadInput, Failure
from configs.schema import Settings, SweepSettings
from configs.sweep_grid import PATH_KEYS, settings_at
from testbed.calibration.rehearsal import rehearsed_gains
from testbed.calibration.scaling import best_known, is_by_warden, map_model
from testbed.calibration.units import resolve
from testbed.experiment import experiment
from testbed.experiment.experiment import Experiment
from testbed.session.run_key import new_key
from testbed.session.session import Options
from testbed.sweep.held_powers import with_held_powers

PARTS = ("low", "high", "theory", "limit")
MESSAGE_PARTS = ("slots", "seconds", "bytes", "warden", "basis")
COVERTNESS_PARTS = ("value", "low", "high", "epsilon", "warden", "xi", "xi_low", "xi_high", "xi_needed", "scope")


def evaluate(base: Settings, changes: dict[str, Any], index: int, folder: Path, options: Options) -> Row:
    """A point that fails gives a row too. `folder` is for its run, on the IQ engine."""
    row: Row = {"point": index, "status": "complete"}
    try:
        asked = settings_at(base, changes, index)
        if is_by_warden(asked) and changes.keys() & set(PATH_KEYS):
            asked = with_held_powers(asked, base, options.files)
            row |= {name: getattr(asked.model, name) for name in ("q_dbm", "pa_max_dbm", "pb_max_dbm")}
        settings, optimal_q = resolve(asked, options.files), "model.q" in asked.model.optimal
        row |= {"seed": settings.run.seed, "q": settings.model.q, "rate": settings.model.rate}
        row |= {"transmit_probability": settings.model.p} if settings.message.xi else {}
        if settings.tables.params_read:
            row["params_read"] = {name: getattr(settings.params, name) for name in settings.tables.params_read}
        if settings.sweep.engine == "iq":
            return row | _iq(settings, asked, folder, options)
        room = None
        if is_by_warden(settings):
            settings, room = _rehearsed(settings)
        results, covertness = _theory(settings) if settings.sweep.engine == "theory" else _montecarlo(settings, room)
        message, lasts = predicted_message(settings)
        if settings.message.xi:
            counted = _counted_message(settings, message, room) if settings.sweep.engine == "montecarlo" else message
            covertness = about_message(covertness, counted)
            row |= _message_columns(counted) | {"message_xi_theory": message["xi"]}
        row |= _lasts_columns(lasts)
        notes = covertness_notes(covertness, settings) + (design_notes(settings, settings.frame.n) if optimal_q else [])
        notes += target_notes(settings, optimal_q)
        theory = predict(settings, settings.frame.n)
        row |= results | _covertness_columns(covertness) | _best_test_columns(best_test(theory), theory.basis)
        bounds = {"xi_best_placed": best_placed_error(settings), "array_bound": array_error(settings)}
        row |= {name: bound for name, bound in bounds.items() if bound is not None}
        row |= {"normal_block_error": theory.normal_block_error} | _covert_bits(row, settings)
        return row | {"notes": " ".join(notes)}
    except Exception as error:
        return row | failed(index, error)


def failed(index: int, error: BaseException) -> Row:
    """The row of a point that raised this error."""
    text = str(error) if isinstance(error, BadInput | Failure) else f"{type(error).__name__}: {error}"
    return {"point": index, "status": "failed", "error": text}


def _theory(settings: Settings) -> tuple[Row, CovertnessSummary]:
    finite, limit = (predict(settings, n).metrics() for n in (settings.frame.n, math.inf))
    return finite | {f"{name}_limit": value for name, value in limit.items()}, predicted_covertness(
        settings, settings.frame.n
    )


def _rehearsed(settings: Settings) -> tuple[Settings, montecarlo.Room | None]:
    """With the calibrated values, and for Monte Carlo with a rehearsal of the room."""
    calibration = best_known(settings)
    given = settings.with_measured(map_model(calibration, settings).model)
    if settings.sweep.engine != "montecarlo":
        return given, None
    given = calibration.applied_to(given)
    return given, montecarlo.Room(rehearsed_gains(given, calibration), smear(given))


def _montecarlo(settings: Settings, room: montecarlo.Room | None) -> tuple[Row, CovertnessSummary]:
    n, (counted, tallies) = settings.frame.n, montecarlo.count_with_wardens(settings, room)
    measured = counts.estimates(counted, settings.model.point().rate)
    theories = (RoomTheory(settings, each, room.gains) if room else predict(settings, each) for each in (n, math.inf))
    metrics = compare(measured, counted, *theories)
    row = {"verdict": worst(m["verdict"] for m in metrics.values()), "slots": int(counted["p_c"][1])} | _columns(
        metrics
    )
    return row, with_divergence(measured_covertness(tallies, settings, beyond_one_t(settings)), predict(settings, n))


def _counted_message(settings: Settings, predicted: MessageSummary, room: montecarlo.Room | None) -> MessageSummary:
    finding = Finding(predicted["warden"], montecarlo.message_error(settings, room), "montecarlo")
    return judged_message([finding], predicted["unscored"], settings, predicted["slots"], predicted["bytes"])


def _iq(settings: Settings, asked: Settings, folder: Path, options: Options) -> Row:
    by_itself = settings.with_sections(sweep=SweepSettings())
    point = Experiment(by_itself, asked.model.optimal, key=new_key(by_itself), most_slots=asked.run.slots)
    summary = experiment.run_point(point, folder, options)
    row: Row = {"verdict": summary["verdict"], "slots": summary["valid_slots"], "medium": summary["medium"]}
    row |= {"q": summary["q"], "rate": summary["rate"]}  # A calibration may have changed the design.
    row |= _columns(summary["metrics"]) | _covertness_columns(summary["covertness"])
    row |= {"normal_block_error": summary["normal_block_error"]} | _covert_bits(row, settings)
    row |= _columns({"xi_best_placed": summary["best_placed"]} if summary["best_placed"] else {})
    row |= {"array_bound": summary["array_bound"]} if summary["array_bound"] is not None else {}
    row |= _lasts_columns(summary["lasts"] or {})
    if summary["message"]:
        row |= _message_columns(summary["message"]) | {"transmit_probability": summary["transmit_probability"]}
    if summary["goodput"] and summary["block_errors"]:
        row |= _columns({"goodput": summary["goodput"], "block_errors": summary["block_errors"]})
    row |= _columns({f"xi_by_{name}": {**d, "measured": d["xi"]} for name, d in summary["detectors"].items()})
    for name, detector in summary["detectors"].items():
        row |= _columns({f"beta_at_{alpha}_by_{name}": beta for alpha, beta in detector["beta_at_alpha"].items()})
    row |= _best_test_columns(summary["best_test"], summary["theory_basis"])
    manifest = read_manifest(folder)
    radios, known = manifest.radios, options.files.fingerprints if options.files else {}
    new = {path: each for path, each in manifest.inputs.items() if known.get(path) != each}
    if read := {path: each for path, each in new.items() if is_checksum(each) == is_checksum(known.get(path, each))}:
        row["inputs"] = read
    return row | {"notes": " ".join(summary["notes"]), "calibrated": radios.calibrated if radios else {}}


def _covert_bits(row: Row, settings: Settings) -> Row:
    """n times the row's ect."""
    ends = ("", "_low", "_high", "_theory")
    return {f"covert_bits{end}": settings.frame.n * row[f"ect{end}"] for end in ends if f"ect{end}" in row}


def _covertness_columns(covertness: CovertnessSummary) -> Row:
    parts = {f"covertness_{part}": value for part, value in covertness.items() if part in COVERTNESS_PARTS}
    parts |= {
        "covertness_emulated": int(covertness["emulated"]),
        "covertness_unscored": ", ".join(covertness["unscored"]),
    }
    return {"covertness": covertness["verdict"]} | parts


def _message_columns(message: MessageSummary) -> Row:
    row = _columns({"message_xi": {**message, "measured": message["xi"]}})
    return row | {f"message_{part}": value for part, value in message.items() if part in MESSAGE_PARTS}


def _lasts_columns(lasts: Mapping[str, Lasting]) -> Row:
    """A point that lasts beyond the longest run has none."""
    row: Row = {}
    for level, each in lasts.items():
        row |= _columns({f"lasts_{level}_slots": {**each, "measured": each["slots"]}})
        row |= {f"lasts_{level}_seconds": each["seconds"], f"lasts_{level}_bytes": each["bytes"]}
    return {name: value if math.isfinite(value) else None for name, value in row.items()}


def _best_test_columns(theory: BestTest, basis: str) -> Row:
    misses = {f"best_test_beta_at_{alpha}": beta for alpha, beta in theory["beta_at_alpha"].items()}
    return {"best_test_xi": theory["xi"], **misses, "kl_bound": theory["kl_bound"], "theory_basis": basis}


def _columns(metrics: Mapping[str, Mapping[str, Any]]) -> Row:
    row: Row = {}
    for name, metric in metrics.items():
        row |= {name: metric["measured"]} | {f"{name}_{part}": metric[part] for part in PARTS if part in metric}
    return row
