"""Advice on a radio's gain, which never names a gain that the radio does not have."""

from typing import Literal

from configs.names import role_of
from configs.radios.config import RadioConfig


def gain_advice(radio: RadioConfig, side: Literal["tx", "rx"], change_db: int, other_way: str) -> str:
    """A sentence on changing the gain by so much, if that can be done. `other_way` is another remedy, in lower case."""
    key, now = f"radio.{role_of(radio.name)}.{side}_gain_db", getattr(radio, f"{side}_gain_db")
    allowed = radio.limits.tx_gain_db if side == "tx" else radio.limits.rx_gain_db(radio.carrier_hz)
    if now + change_db in allowed:
        return f"{'Raise' if change_db > 0 else 'Lower'} {key} from {now:g} to {now + change_db:g}, or {other_way}."
    limit = allowed.high if change_db > 0 else allowed.low
    return f"{key} goes only to {limit:g}, which leaves {abs(now + change_db - limit):g} dB of that, so {other_way}."
