"""Willie's antennas as a beam toward Alice, where her direction lasts from slot to slot."""

from configs.arrays import Reals
from nodes.detectors.view import View
from nodes.phy.beam import Beam


class Warden:
    def __init__(self) -> None:
        self._beam: Beam | None = None

    def score(self, view: View) -> Reals:
        """The power in the beam beyond his noise. Shape: (slots,)."""
        self._beam = self._beam or Beam(view.settings, view.samples.shape[1])
        return self._beam.excess(view.covariance / view.settings.model.noise_w)
