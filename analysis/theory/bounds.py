"""Floors under Willie's error as n → ∞, for a Willie who is told gains that he could not measure."""

import numpy as np

from analysis.theory.numerics import log_rule
from configs.building import scenario_of
from configs.laws.distribution import Distribution
from configs.laws_in_use import Powers, joint_links
from configs.schema import Settings


def best_placed_error(settings: Settings) -> float | None:
    """Of several wardens with independent gains, the one with the greatest g_aw / g_bw decides each slot.

    At fixed power in Rayleigh fading it is ∫₀¹ (kx / (1 + kx))^K dx. It is None for one warden, in a room, and for any
    mask but uniform AN from one antenna.
    """
    scenario, model = scenario_of(settings), settings.model
    count, is_plain = len(scenario.taking("listens")), settings.has_uniform_mask and settings.bob.antennas == 1
    if count < 2 or not is_plain or scenario.measures_gains or joint_links(settings):
        return None
    powers = Powers.of(settings)
    ratio = powers.gains["aw"].times(powers.gains["bw"].mapped(np.reciprocal))
    greatest = Distribution(ratio.values, np.diff(np.cumsum(ratio.weights) ** count, prepend=0), ratio.step)
    return 1 - float(greatest.times(powers.sent).mean_exceeds(np.zeros(1), np.array([model.pb_max - model.pb_min]))[0])


def array_error(settings: Settings) -> float | None:
    """Against a random covariance: the mean of exp(−Pa aᴴ (c B Bᴴ)⁻¹ a), for a Willie who knows a and B.

    With M antennas of his and J of Bob's, aᴴ (B Bᴴ)⁻¹ a is a Gamma(M) variable over a Gamma(J − M + 1) one. It is None
    unless the covariance has M streams, and J is M or more.
    """
    from scipy import special

    model, antennas = (
        settings.model,
        next((n.antennas for n in scenario_of(settings).nodes.values() if n.program == "willie"), 0),
    )
    spare = settings.bob.antennas - antennas + 1
    if (
        not settings.bob.has_random_covariance
        or settings.an_streams != antennas
        or spare < 1
        or settings.has_random_floor
    ):
        return None
    c = model.pb_max / 2 / (settings.bob.antennas * antennas)
    pa, (below, step) = Powers.of(settings).sent.coarse(0.05, 1e-5), log_rule(0.05, -20)
    weights = step * np.exp((spare - 1) * np.log(below) - below - special.gammaln(spare))
    ratios = np.outer(pa.values, 1 / below) * model.mean_gain("aw") / (c * model.mean_gain("bw"))
    return float(pa.weights @ (1 + ratios) ** -antennas @ weights / weights.sum())
