"""What `cipc map` prints. Its keys are public: docs/map.md gives them."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from analysis.scoring.covertness import beyond_one_t
from analysis.scoring.message import beside_slots_notes
from analysis.theory.multi_slot import sending_share
from analysis.theory.places import at_places
from analysis.theory.select import predict, xi_best
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws.constraint import constraint_weight, pinsker_bound, xi_needed
from configs.schema import Settings

Grid = list[list[float]]  # By y, and then by x.
# A run whose powers are further than this from the map's gets a note.
SAME_POWER_DB = 0.3


class Mark(TypedDict):
    """A measured run. `xi` is against its best `warden`, and `by_warden` has those that the map names."""

    name: str
    position: list[float]
    xi: float
    low: float
    high: float
    warden: str
    by_warden: dict[str, float]
    map_xi: float


class Measured(NamedTuple):
    """A `mark` that still lacks the map's figure, with the powers of its run in dBm, by their settings."""

    mark: Mark
    powers_dbm: dict[str, float]


class MapSummary(TypedDict):
    """`xi` is the least of the `wardens`' errors on one slot. Alice lasts while that on her is `lasts_xi` or more."""

    status: str
    folder: str
    x: list[float]
    y: list[float]
    xi: Grid
    wardens: list[str]
    by_warden: dict[str, Grid]
    unscored: list[str]
    xi_needed: float
    scope: str
    margin: Grid  # The constraint holds where this is 0 or more.
    covert_share: float
    lasts_xi: float
    lasts_slots: Grid
    lasts_seconds: Grid
    nodes: dict[str, list[float]]
    held_dbm: dict[str, float]
    basis: str
    runs: list[Mark]
    notes: list[str]


def summarise_map(
    settings: Settings,
    x: Reals,
    y: Reals,
    held_dbm: dict[str, float],
    uncertainty_db: dict[str, float | None],
    measured: list[Measured],
) -> MapSummary:
    """For resolved settings with their calibrated values. `held_dbm` has their powers.

    `uncertainty_db` has that of each link's mean gain, where a calibration measured it.
    """
    scenario, model, lasts_xi = scenario_of(settings), settings.model, settings.message.xi or 0.9
    places = np.array(
        [*np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), *(each.mark["position"][:2] for each in measured)]
    )
    found, count = at_places(settings, places, lasts_xi), len(x) * len(y)
    xi, sends = np.min(list(found.xi.values()), axis=0), sending_share(predict(settings, math.inf))
    needed = xi_needed(model.constraint, model.epsilon, float(constraint_weight(model.constraint, sends)))
    margin = (np.minimum(xi, pinsker_bound(found.divergence)) if model.constraint == "kl" else xi) - needed
    if settings.message.xi:
        # The design sits on the limit at Willie's own place, as nearly as the interpolation can tell.
        margin = np.log(1.01 * (found.lasts + 1) / settings.run.slots)

    def grid(values: Reals) -> Grid:
        return list(values[:count].reshape(len(y), len(x)).round(5).tolist())

    named = (*found.xi, "newest-pilot")  # That is the best test on T, where the gains move.
    return MapSummary(
        status="complete",
        folder="",
        x=x.round(4).tolist(),
        y=y.round(4).tolist(),
        xi=grid(xi),
        wardens=list(found.xi),
        by_warden={name: grid(each) for name, each in found.xi.items()},
        unscored=[name for name in beyond_one_t(settings) if name not in named],
        xi_needed=settings.message.xi or needed,
        scope="message" if settings.message.xi else "slot",
        margin=grid(margin),
        covert_share=float(np.mean(margin[:count] >= 0)),
        lasts_xi=lasts_xi,
        lasts_slots=grid(found.lasts),
        lasts_seconds=grid(found.lasts * scenario.frame_seconds),
        nodes={name: list(node.position or ()) for name, node in scenario.nodes.items()},
        held_dbm=held_dbm,
        basis="the data sheet" if settings.radio.calibration in (None, "off") else "the calibration",
        runs=[each.mark | {"map_xi": float(own)} for each, own in zip(measured, xi[count:], strict=True)],
        notes=[
            *_about_uncertainty(settings, uncertainty_db),
            *_about_powers(held_dbm, measured),
            *beside_slots_notes(settings),
        ],
    )


def _about_uncertainty(settings: Settings, uncertainty_db: dict[str, float | None]) -> Iterator[str]:
    """One error of the calibration moves every place alike. If Alice inverts her link to Bob, its gain counts too."""
    links = ["aw", *["bw"] * settings.bob.has_an, *["jw"] * settings.jammer.is_on]
    links += ["ab"] if settings.model.scheme != "fixed" else []
    reaches = [uncertainty_db.get(link, 0.0) for link in links]
    remedy = "Raise radio.calibration_seconds to narrow it."
    if None in reaches:
        yield f"The calibration saw too few fades to tell its own error, which moves the whole map. {remedy}"
    elif reach := math.hypot(*filter(None, reaches)):
        ends = ({"lambda_aw": settings.mean_gain("aw") * 10 ** (sign * reach / 10)} for sign in (1, -1))
        low, high = (xi_best(settings.with_measured(end), settings.frame.n) for end in ends)
        yield (
            f"The calibration leaves Alice's power at Willie uncertain by {reach:.1f} dB, against what hides her. At "
            f"room.willie the best test on T then has {low:.2f} to {high:.2f}. {remedy}"
        )


def _about_powers(held_dbm: dict[str, float], measured: list[Measured]) -> Iterator[str]:
    for mark, powers in measured:
        gaps = {key: powers[key] - dbm for key, dbm in held_dbm.items() if key in powers and math.isfinite(dbm)}
        if apart := [f"{key} {gap:+.1f} dB" for key, gap in gaps.items() if abs(gap) > SAME_POWER_DB]:
            yield (
                f"{mark['name']} had other powers than the map: {', '.join(apart)}. Give the map that run's "
                "calibration, or give the run the map's powers in dBm."
            )
