"""The verdict on covertness in words, which the terminal, the pages and the exports share."""

import math

from analysis.metrics.along_run import AlongRun
from analysis.scoring.summary import CovertnessSummary

EMULATED = "for the emulated model"
WHY_EMULATED = "The run itself is not covert: it sends each slot twice, and a warden with both copies could null Bob."
MOST_NAMED = 4


def covertness_verdict(covertness: CovertnessSummary) -> str:
    """The verdict's own line."""
    if not covertness["has_warden"]:
        return "not measured"
    return f"{covertness['verdict']}, {EMULATED}" if covertness["emulated"] else covertness["verdict"]


def covertness_colour(covertness: CovertnessSummary) -> str:
    """The verdict whose colour that line takes. Green is only for a run that was itself covert."""
    return "undecided" if covertness["emulated"] and covertness["verdict"] == "met" else covertness["verdict"]


def covertness_text(covertness: CovertnessSummary) -> str:
    """What the verdict rests on."""
    if not covertness["has_warden"]:
        return "It was not measured: this run had no Willie. cipc score measures it from any receiver's capture."
    if math.isnan(covertness["value"]):
        return "It takes slots both with Alice and without her."
    sentences = [_errors(covertness), _wardens(covertness)]
    if unscored := covertness["unscored"]:
        sentences.append(f"It cannot be met without {_listed(unscored)}.")
    return " ".join(sentences + ([WHY_EMULATED] if covertness["emulated"] else []))


def _errors(covertness: CovertnessSummary) -> str:
    xi, low, high, needed = (covertness[key] for key in ("xi", "xi_low", "xi_high", "xi_needed"))
    # Two places, unless it takes more to tell the error from its limit, or the limit from 1.
    places = next((k for k in (2, 3) if round(needed, k) not in (round(xi, k), 1)), 4)
    interval = f" ({low:.{places}f} to {min(high, max(xi, 1)):.{places}f})" if low < high else ""
    where = " in the slots that no burst hit" if covertness["clean_only"] else ""
    return (
        f"The best warden's total error is {xi:.{places}f}{interval}{where}. "
        f"The constraint needs at least {needed:.{places}f}."
    )


def _wardens(covertness: CovertnessSummary) -> str:
    if len(covertness["wardens"]) > 1:
        return f"The best of {_listed(covertness['wardens'])} was {covertness['warden']}."
    return f"The only warden was {covertness['warden']}."


def _listed(wardens: list[str]) -> str:
    return ", ".join(wardens) if len(wardens) <= MOST_NAMED else f"{len(wardens)} wardens"


def along_run_text(along: AlongRun) -> str:
    """The best warden's worst moment."""
    return (
        f"Over windows of {along['window_seconds']:.3g} s, his error is lowest from slot {along['worst_slot']:,}, at "
        f"{along['worst_xi']:.2f}. It is under what the constraint needs in {along['below_needed']:.0%} of them."
    )
