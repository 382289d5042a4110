"""Willie's best rule on T: how much likelier is this T with Alice than without? It needs only what he knows."""

from dataclasses import dataclass, replace

import numpy as np

from configs.arrays import Reals
from configs.laws.an import Pieces, SmoothLaw
from configs.laws.floor import Threshold
from configs.point import Point

NODES = (np.arange(24) + 0.5) / 24
# For AN at one level, the law of T is drawn in straight lines through these many standard deviations.
CORNERS = np.linspace(-4.5, 4.5, 28)
# Against a smooth law, a mean takes so many values of T's own scatter, and of Alice's power.
SCATTERS, HER_POWERS = 7, 64
# In a fade that leaves the AN's range under so many of those scatters, they would miss it, so it takes these levels.
FADED, FADED_LEVELS = 16, NODES


@dataclass(frozen=True)
class PublicBand:
    """From `least_g_bw` up to the next band. `log_odds` is how much likelier such a gain is when Alice sends."""

    least_g_bw: float
    log_odds: float
    powers: tuple[float, ...]
    above: tuple[float, ...]


@dataclass(frozen=True)
class PublicLaws:
    """The law of the AN, and that of Alice's power at Willie: the share of her slots `above` each of some `powers`.

    Those two are empty for the paper's rules under Rayleigh fading, which have a closed form. Where the links fade
    together, each of the `bands` of g_bw has its own. Where his floor is random, `above` is for her power with the
    floor's excess over `least_noise`, and `floor_above` for that excess alone.
    """

    an: Pieces
    powers: tuple[float, ...] = ()
    above: tuple[float, ...] = ()
    bands: tuple[PublicBand, ...] = ()
    smooth: SmoothLaw | None = None  # The AN's law, if its pieces would be too coarse.
    floor_above: tuple[float, ...] = ()
    least_noise: float | None = None
    own_threshold: Threshold | None = None  # Where the paper's does not apply.

    def threshold(self, point: Point) -> Threshold:
        return self.own_threshold or Threshold(point.pb_max, point.noise_w, point.noise_w)


def log_likelihood_ratio(t: Reals, g_bw: Reals, point: Point, laws: PublicLaws, n: float) -> Reals:
    """For powers measured over n symbols, and his estimates of g_bw. Shapes: (slots,)."""
    if not laws.bands:
        return _given_g_bw(t, g_bw, point, laws, n)
    # An estimate of a gain that lies on a band's lower edge may fall just below it.
    ratios, band_of = np.empty(len(t)), np.searchsorted([0.99 * band.least_g_bw for band in laws.bands[1:]], g_bw)
    for number, band in enumerate(laws.bands):
        inside, own = band_of == number, replace(laws, powers=band.powers, above=band.above)
        ratios[inside] = band.log_odds + _given_g_bw(t[inside], g_bw[inside], point, own, n)
    return ratios


def _given_g_bw(t: Reals, g_bw: Reals, point: Point, laws: PublicLaws, n: float) -> Reals:
    point, reach = replace(point, noise_w=laws.least_noise or point.noise_w), 0.0
    silent, sent = _densities(t, g_bw, point, laws, n)
    if laws.floor_above:  # The floor adds to the AN as Alice does.
        silent = _densities(t, g_bw, point, replace(laws, above=laws.floor_above), n)[1]
        reach = laws.powers[np.count_nonzero(np.array(laws.floor_above) > 1e-4) - 1]
    # Far above all else both densities underflow, and there it is surely Alice.
    is_above = t > point.noise_w + reach + laws.an[-1][1] * point.pb_max * g_bw
    return np.asarray(np.log((sent + np.where(is_above, 1e-100, 0) + 1e-200) / (np.maximum(silent, 0) + 1e-150)))


def _densities(t: Reals, g_bw: Reals, point: Point, laws: PublicLaws, n: float) -> tuple[Reals, Reals]:
    """Those of T with the AN and the noise alone, and with the powers of the `laws` on top."""
    from scipy import special  # Every node imports this file, and few need that.

    typical, cap = point.q * point.lambda_aw / point.lambda_ab, point.pa_max * point.lambda_aw
    powers, above = np.array(laws.powers), np.array(laws.above)
    # True powers that would each be measured as t, equally likely.
    spread = special.gammaincinv(n, NODES) / n
    true = t[:, None] / spread

    def alice_above(power: Reals) -> Reals:
        if len(powers):
            return np.asarray(np.interp(power, powers, above))
        power = np.maximum(power, 0)
        return np.asarray(np.exp(-power / cap) / (1 + power / typical))

    silent, sent = np.zeros((2, len(t)))
    levels = [(low, share) for low, high, share in laws.an if low == high]
    if (levels or laws.smooth) and not len(powers):
        powers = np.append(0, np.geomspace(1e-6 * min(typical, cap), min(1e12 * typical, 50 * cap), 2000))
        above = np.exp(-powers / cap) / (1 + powers / typical)
    if levels:
        silent, sent = _at_levels(t, point.pb_max * g_bw, point.noise_w, levels, powers, above, n)
    if laws.smooth:
        silent, sent = _when_smooth(t, point.pb_max * g_bw, point.noise_w, laws.smooth, powers, above, n)
        faded, shares = point.pb_max * g_bw < FADED * t / np.sqrt(n), laws.smooth.density(FADED_LEVELS)
        levels = list(zip(FADED_LEVELS, shares / shares.sum(), strict=True))
        silent[faded], sent[faded] = _at_levels(
            t[faded], point.pb_max * g_bw[faded], point.noise_w, levels, powers, above, n
        )
    for low, high, share in (piece for piece in laws.an if piece[0] < piece[1] and not laws.smooth):
        bottom = point.noise_w + low * point.pb_max * g_bw
        top = np.maximum(point.noise_w + high * point.pb_max * g_bw, bottom * (1 + 0.2 / np.sqrt(n)))
        density = share / (top - bottom)
        reached = special.gammaincc(n - 1, n * t / top) - special.gammaincc(n - 1, n * t / bottom)
        silent += density * reached * n / (n - 1)
        hers = alice_above(true - top[:, None]) - alice_above(true - bottom[:, None])
        sent += density * np.mean(hers / spread, axis=1)
    return silent, sent


def _at_levels(
    t: Reals, most_an: Reals, noise: float, levels: list[tuple[float, float]], powers: Reals, above: Reals, n: float
) -> tuple[Reals, Reals]:
    """The densities of T without Alice and with her, where the AN takes each level with its share. Shapes: (slots,).

    Her power may be far narrower than T's own spread, and would fall between any fixed points. So each straight piece
    of that spread is integrated exactly against her law.
    """
    from scipy import special

    spread, t = special.gammaincinv(n, special.ndtr(-CORNERS)) / n, np.maximum(t, 1e-30)
    height = np.exp(n * np.log(n * spread) - n * spread - special.gammaln(n))  # The density of T, times t.
    height[[0, -1]] = 0
    slopes, true = np.diff(height) / np.diff(1 / spread), t[:, None] / spread
    capped = np.append(0, np.cumsum(np.diff(powers) * (above[1:] + above[:-1]) / 2))
    silent, added = np.zeros((2, len(t)))
    for level, share in levels:
        an = noise + level * most_an
        silent += share * np.interp(an / t, 1 / spread, height) / t
        room = np.maximum(true - an[:, None], 0)
        cell = np.interp(room, powers, np.arange(len(powers))).astype(int)
        mean_capped = capped[cell] + (room - powers[cell]) * (above[cell] + np.interp(room, powers, above)) / 2
        added += share * (np.diff(mean_capped) @ slopes) / t**2  # From the mean of min(her power, room).
    return silent, np.maximum(silent + added, 0)


def _when_smooth(
    t: Reals, most_an: Reals, noise: float, law: SmoothLaw, powers: Reals, above: Reals, n: float
) -> tuple[Reals, Reals]:
    """The same for a law with no step, of which a few points give every mean."""
    from scipy import special

    scores, weights = np.polynomial.hermite_e.hermegauss(SCATTERS)
    spread, most_an = special.gammaincinv(n, special.ndtr(scores)) / n, np.maximum(most_an, 1e-30)[:, None]
    left, weights = (t[:, None] / spread - noise) / most_an, weights / weights.sum() / spread
    # Her law in shares that narrow toward its top, each at its own mean.
    shares, middles = -np.diff(above), (powers[1:] + powers[:-1]) / 2
    group = (HER_POWERS / 4 * -np.log10(np.maximum(above[:-1], 1e-4))).astype(int)
    group += (HER_POWERS / 4 * (1 - above[:-1])).astype(int)
    sent = np.zeros(len(t))
    for share, total in zip(np.bincount(group, shares), np.bincount(group, shares * middles), strict=True):
        if share > 0:
            sent += share * (law.density(left - total / share / most_an) @ weights)
    return law.density(left) @ weights / most_an[:, 0], sent / most_an[:, 0]
