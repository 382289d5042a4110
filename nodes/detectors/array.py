"""With several antennas, Willie knows from Bob's pilots the shape that the AN gives their covariance."""

import numpy as np

from configs.arrays import Gains, Reals
from nodes.detectors.view import View

ROUNDS = 4


def score(view: View) -> Reals:
    """The power beyond Bob's and the noise in its strongest direction, in standard deviations. Shape: (slots,)."""
    return view.or_radiometer((np.linalg.eigvalsh(_Fit(view).whitened)[:, -1] - 1) * np.sqrt(view.layout.n) - 1)


def features(view: View) -> dict[str, Reals]:
    """For a classifier. Powers are over the noise. Shapes: (slots,)."""
    fit = _Fit(view)
    whitened, heard, beyond = (np.linalg.eigvalsh(each) for each in (fit.whitened, fit.heard, fit.heard - fit.expected))
    misfit = np.sum(whitened - 1 - np.log(np.maximum(whitened, 1e-30)), axis=1)
    found = {"misfit": misfit, "an": fit.pb, "spread": whitened[:, -1] / np.maximum(whitened[:, 0], 1e-30)}
    for end, place in (("weakest", 0), ("strongest", -1)):
        found |= {
            f"{end} whitened": whitened[:, place],
            f"{end} heard": heard[:, place],
            f"{end} beyond": beyond[:, place],
        }
        found |= {f"{end} gain": fit.gains[:, place], f"along {end} gain": fit.heard[:, place, place].real}
    # How unlike Bob's channel the weakest direction is: Alice fills it most where his gain there is least.
    found["filled"] = (heard[:, 0] - 1) / np.maximum(fit.gains[:, 0], 1e-30)
    return found


class _Fit:
    """The covariance that was `heard`, along the directions of Bob's channel, and that `expected` of the AN at `pb`."""

    def __init__(self, view: View) -> None:
        settings, noise = view.settings, view.settings.model.noise_w
        channel = view.layout.estimate_channels(view.at_symbols, settings.bob.antennas)
        shape = channel @ channel.conj().swapaxes(1, 2) / (settings.bob.antennas * noise)
        gains, directions = np.linalg.eigh(shape)
        self.gains: Reals = np.maximum(gains, 0)
        self.heard: Gains = directions.conj().swapaxes(1, 2) @ view.covariance @ directions / noise
        self.pb = np.full(len(gains), settings.most_an / 2)
        excess = np.diagonal(self.heard, axis1=1, axis2=2).real - 1
        for _ in range(ROUNDS):  # Weighted least squares, which tends to the likeliest power.
            weights = self.gains / (1 + self.pb[:, None] * self.gains) ** 2
            self.pb = np.clip(
                np.vecdot(weights, excess) / (np.vecdot(weights, self.gains) + 1e-300), 0, settings.most_an
            )
        powers = 1 + self.pb[:, None] * self.gains
        self.expected = powers[:, None] * np.eye(powers.shape[1])
        self.whitened: Gains = self.heard / np.sqrt(powers[:, None] * powers[..., None])
