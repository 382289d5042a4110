"""Nothing radiates unasked, and nothing is left radiating."""

import logging

from configs.building import scenario_of
from configs.errors import BadInput, Failure
from configs.radios.config import RadioConfig
from configs.schema import Settings, uri_key
from nodes.radios import driver_for
from nodes.radios.base import Finding

log = logging.getLogger(__name__)


def require_consent(settings: Settings, transmit: bool) -> None:
    """Raises BadInput unless the user said `--transmit` where the run radiates, and its draws will be secret."""
    radio, scenario = settings.radio, scenario_of(settings)
    if not scenario.radiates:
        return
    if settings.run.key == "seed":
        raise BadInput(
            'run.key = "seed" is for simulations: on the air, anyone could make the same AN and read what Alice sends. '
            'Set run.key to "auto", or to a key file.'
        )
    if missing := list(dict.fromkeys(uri_key(name) for name, each in scenario.devices.items() if not each.uri)):
        without = ' With only two radios, set radio.willie.uri = "none".' if "radio.willie.uri" in missing else ""
        raise BadInput(
            f"Set {', '.join(missing)}. There is no default: give each in full, such as ip:192.168.2.1.{without}"
        )
    if not transmit:
        raise BadInput(
            f"This would transmit at {radio.carrier_hz / 1e6:g} MHz. "
            "Check the cabling and your country's rules (docs/room.md), then add --transmit."
        )


def turn_off(radio: RadioConfig) -> Finding:
    """Turn a radio's transmitter off, whoever turned it on, and say how that went."""
    try:
        driver_for(radio).silence()
    except (Failure, BadInput) as error:
        return Finding(False, f"{radio} could not be silenced. Unplug it, or see to this and try again. {error}")
    return Finding(True, f"{radio} has its transmitter off.")


def silence(radio: RadioConfig) -> None:
    """For a radio whose own process failed to turn it off, or was killed first. It warns if it cannot."""
    if not turn_off(radio).ok:
        log.warning("%s could not be silenced. Unplug it, or once it answers run cipc silence CONFIG.", radio)
