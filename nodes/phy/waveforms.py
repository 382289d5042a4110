"""What Alice sends, at unit power. Bob holds the same key, and so can make the same symbols."""

from nodes.arrays import Samples, Slots
from nodes.phy.noise import Stream


class Gaussian:
    """Keyed Gaussian traffic: it looks like the AN, and Bob knows every symbol."""

    def __init__(self, key: str, n: int) -> None:
        self._stream, self._n = Stream(key, "traffic"), n

    def symbols(self, slots: Slots) -> Samples:
        """Shape: (slots, n)."""
        return self._stream.gaussian(slots, self._n)
