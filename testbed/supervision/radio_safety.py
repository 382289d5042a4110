"""Nothing radiates unasked, and nothing is left radiating."""

import sys

from configs.errors import BadInput, Failure
from configs.schema import ROLES, Settings
from nodes.drivers import libiio


def require_consent(settings: Settings, transmit: bool) -> None:
    if settings.radio.kind != "pluto" or settings.bench.start:
        return
    if missing := [f"radio.{role}.uri" for role in ROLES if not settings.radio.of(role).uri]:
        raise BadInput(f"Set {', '.join(missing)}. There is no default: give each in full, such as ip:192.168.2.1.")
    if not transmit:
        raise BadInput(
            f"This would transmit at {settings.radio.carrier_hz / 1e6:g} MHz. "
            "Check the cabling and your country's rules (docs/hardware.md), then add --transmit."
        )


def silence(role: str, uri: str) -> None:
    """For a radio whose head failed to do this, or was killed first."""
    try:
        libiio.silence(libiio.connect(role, uri))
    except (OSError, Failure):
        print(f"warning: {role}'s radio at {uri} could not be silenced. Unplug it.", file=sys.stderr)
