"""Checking the radios, and turning them off. Neither radiates, as even setting a rate would."""

from collections.abc import Iterator

from configs.radios.config import RadioConfig
from configs.scenario import Scenario
from configs.schema import NetworkSettings
from nodes.radios import driver_for
from nodes.radios.base import Finding, Survey
from nodes.transport.messages import Order
from testbed.network.hub import Hub, joined
from testbed.supervision.radio_safety import turn_off

# A sample each way, of two 16-bit rails.
DUPLEX_BYTES = 8


def check_library(scenario: Scenario) -> Survey:
    """This host's software alone, for radios that do not exist yet."""
    return Survey([driver_for(scenario.radios[scenario.leader]).check_library()])


def survey(scenario: Scenario, hub: Hub | None) -> Survey:
    """The radios, each from its own host."""
    found = Survey()
    if simulation := scenario.simulation:  # They are the bench's own, so a calibration of either serves for both.
        from nodes.rf.hidden_errors import serial_of

        found = Survey(serials={name: serial_of(name, simulation.bench) for name in scenario.radios}, virtual=True)
    for role, radio in scenario.devices.items():
        if hub and role in hub.network.remote:
            hub.tell(role, Order(verb="survey", radio=radio))
            answer = hub.answer(role)
            serials = {} if answer.serial is None else {role: answer.serial}
            own = Survey(_at_host(role, answer.findings), serials, answer.virtual, _at_host(role, answer.left_on))
        else:
            own = driver_for(radio).examine()
        found.findings += [finding for finding in own.findings if finding not in found.findings]
        found.serials |= own.serials
        found.virtual |= own.virtual
        found.left_on += own.left_on
    found.findings += [Finding(False, fault) for fault in shared_radios(scenario, found.serials, hub)]
    return found


def silence_all(scenario: Scenario, network: NetworkSettings) -> list[Finding]:
    """Turn each transmitter off: those of this host at once, and the others when their nodes have joined."""
    named = {role: radio for role, radio in scenario.devices.items() if radio.uri and not radio.stream}
    findings = [turn_off(radio) for role, radio in named.items() if role not in network.remote]
    with joined(network) as hub:
        for role, radio in named.items():
            if hub and role in network.remote:
                hub.tell(role, Order(verb="silence", radio=radio))
                findings += _at_host(role, hub.answer(role).findings)
    return findings


def _at_host(role: str, findings: dict[str, bool]) -> list[Finding]:
    return [Finding(ok, f"At {role}'s host: {text}") for text, ok in findings.items()]


def shared_radios(scenario: Scenario, serials: dict[str, str], hub: Hub | None) -> Iterator[str]:
    """A fault for each radio that two roles have been given. A clone has no serial, and is known by its address."""
    remote = hub.network.remote if hub else ()
    names = {
        role: f"serial {serial!r}"
        if serial
        else f"at {scenario.radios[role].uri}" + (f" of {role}" if role in remote else "")
        for role, serial in serials.items()
    }
    for name in set(names.values()):
        if len(roles := [role for role in names if names[role] == name]) > 1:
            yield (
                f"{' and '.join(roles)} are the same radio, {name}. "
                "Every Pluto ships with the same address: give each its own in its config.txt."
            )


def check_link(radio: RadioConfig) -> Iterator[Finding]:
    """A fault if the link to a radio cannot carry both streams."""
    most_hz = radio.limits.link_bytes_per_second / DUPLEX_BYTES
    if radio.sample_rate_hz > most_hz:
        yield Finding(
            False,
            f"This radio's link carries at most {most_hz / 1e6:.1f} MS/s each way. Lower radio.sample_rate_hz "
            f"from {radio.sample_rate_hz / 1e3:g} kHz to {int(most_hz / 1e3)} kHz or less.",
        )
