"""An operating point of the paper's model, in plain numbers."""

import math
from dataclasses import dataclass, fields

from configs.errors import BadInput


@dataclass(frozen=True)
class Point:
    """The paper's symbols. Powers are linear, and `pa_max = inf` is the conventional scheme.

    For the functions of `analysis.paper`, `q` and `rate` may be arrays.
    """

    q: float = 1.0
    rate: float = 1.0
    pa_max: float = math.inf
    pb_max: float = 1.0
    phi: float = 0.1
    noise_a: float = 1.0
    noise_b: float = 1.0
    noise_w: float = 1.0
    lambda_ab: float = 1.0
    lambda_aw: float = 1.0
    lambda_bw: float = 1.0
    lambda_bb: float = 1.0
    transmit_probability: float = 0.5

    def __post_init__(self) -> None:
        for field in fields(self):
            may_be_zero = field.name in ("phi", "transmit_probability")
            for value in self._values_of(field.name):
                if not (value > 0 or (may_be_zero and value == 0)):
                    raise BadInput(f"{field.name} must be positive, not {value}.")
                if math.isinf(value) and field.name != "pa_max":
                    raise BadInput(f"{field.name} must be finite.")
        if self.transmit_probability > 1:
            raise BadInput(f"transmit_probability is at most 1, not {self.transmit_probability}.")

    def _values_of(self, name: str) -> list[float]:
        if isinstance(value := getattr(self, name), int | float):
            return [value]
        import numpy as np  # A refused setting need not wait for it.

        if np.ndim(value) and name not in ("q", "rate"):
            raise BadInput(f"{name} must be one number. Only q and rate may be arrays.")
        return list(np.asarray(value, float).ravel())
