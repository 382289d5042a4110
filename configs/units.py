"""The model's units of power, in dBm."""

from pydantic import BaseModel, FiniteFloat


class UnitsDbm(BaseModel):
    """What a power of 1 in the model is at Alice's and Bob's transmit ports, and at each receive port."""

    pa: FiniteFloat
    pb: FiniteFloat
    pj: FiniteFloat | None = None  # At the jammer's.
    at_alice: FiniteFloat
    at_bob: FiniteFloat
    at_willie: FiniteFloat
