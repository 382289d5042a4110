"""Willie's error at many places in a room. Theory is worked out at a few dozen, and interpolated between them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from analysis.theory.multi_slot import SlotRatios, sending_share
from analysis.theory.select import predict
from analysis.theory.with_memory import memory_error
from configs.arrays import Reals
from configs.building import scenario_of
from configs.laws_in_use import data_links, has_memory
from configs.names import sender_of
from configs.room import in_space, least_distance_m
from configs.schema import MAX_SLOTS, Settings

WORKED_OUT = 48
# The warden memory is counted at the places where the best test on T has about these errors.
REMEMBERED_AT = (0.95, 0.85, 0.65, 0.3)
# Errors are interpolated by their logit, which ends so near 0 and 1.
LEAST = 1e-5
# Parts of a slot mean nothing, but keep the time that she lasts smooth from place to place.
SLOTS = np.geomspace(0.01, MAX_SLOTS, 200)


class AtPlaces(NamedTuple):
    """Each warden's error on one slot, the KL `divergence`, and the slots that Alice `lasts`. Shapes: (places,)."""

    xi: dict[str, Reals]
    divergence: Reals
    lasts: Reals


def at_places(settings: Settings, places: Reals, lasting_xi: float) -> AtPlaces:
    """For settings with the calibrated values, whose powers are held. Shape: places (places, 2).

    She lasts while his error on whether she exists is `lasting_xi` or more.
    """
    from scipy.interpolate import RBFInterpolator

    means = mean_gains_at(settings, places)
    # Without AN, his gain from Bob plays no part.
    logs = np.log([mean for name, mean in means.items() if name != "lambda_bw" or settings.bob.has_an]).T
    chosen = _spread_out(logs)

    def there(place: int) -> Settings:
        return settings.with_measured({name: float(mean[place]) for name, mean in means.items()})

    known = np.array([_figures(there(place), lasting_xi) for place in chosen])
    if len(chosen) > logs.shape[1] + 1 and np.linalg.matrix_rank(logs[chosen] - logs[chosen[0]], 1e-6) == logs.shape[1]:
        found = RBFInterpolator(logs[chosen], known, kernel="cubic", smoothing=1e-6)(logs)
    else:  # The places are so few that each one was worked out.
        found = known[np.argmin(np.linalg.norm(logs[:, None] - logs[chosen], axis=2), axis=1)]
    xi = {"likelihood": special.expit(found[:, 0])}
    if has_memory(settings):
        nearest = np.unique([np.argmin(np.abs(xi["likelihood"] - level)) for level in REMEMBERED_AT])
        on_t = xi["likelihood"][nearest]
        gained = np.maximum(on_t - [memory_error(there(place)) for place in nearest], 0)
        order = np.argsort(on_t)
        xi["memory"] = xi["likelihood"] - np.interp(xi["likelihood"], [0, *on_t[order], 1], [0, *gained[order], 0])
    return AtPlaces(xi, np.exp(found[:, 1]), np.floor(np.minimum(np.exp(found[:, 2]), MAX_SLOTS)))


def mean_gains_at(settings: Settings, places: Reals) -> dict[str, Reals]:
    """Willie's, moved from his own position by the room's path loss. He stays at his height. Shapes: (places,)."""
    scenario, carrier_hz = scenario_of(settings), settings.radio.carrier_hz
    home, closest = in_space(settings.room.wardens[0]), least_distance_m(carrier_hz)
    moved, means = np.column_stack([places, np.full(len(places), home[2])]), {}
    for link in (link for link in data_links(settings) if link.endswith("w")):
        sender = in_space(scenario.nodes[sender_of(link)].position or ())
        metres = np.maximum(np.linalg.norm(np.vstack([home, moved]) - sender, axis=1), closest)
        gains = np.array([settings.room.path_gain(each, carrier_hz) for each in metres.tolist()])
        means[f"lambda_{link}"] = settings.mean_gain(link) * gains[1:] / gains[0]
    return means


def _figures(settings: Settings, lasting_xi: float) -> list[float]:
    """On scales on which they are smooth in the logarithms of his gains."""
    theory = predict(settings, settings.frame.n)
    errors = np.minimum.accumulate(SlotRatios.of(theory).error(sending_share(theory), SLOTS))
    log_lasts = float(np.interp(-lasting_xi, -errors, np.log(SLOTS)))
    xi = float(np.clip(theory.best_test_error(), LEAST, 1 - LEAST))
    return [special.logit(xi), math.log(max(theory.divergence(), 1e-14)), log_lasts]


def _spread_out(points: Reals) -> list[int]:
    """Each next one is the furthest from all those before it."""
    chosen = [int(np.argmax(points[:, 0]))]
    distances = np.linalg.norm(points - points[chosen[0]], axis=1)
    while len(chosen) < WORKED_OUT and distances.max() > 1e-6:
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return chosen
