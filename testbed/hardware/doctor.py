"""Checks a set-up. It only reads, because even setting a rate radiates."""

from collections.abc import Iterator

from configs.schema import ROLES, RadioSettings
from nodes.drivers import driver_for
from nodes.drivers.base import Finding, Survey
from nodes.transport.messages import Order
from testbed.network.hub import Hub


def check_library(radio: RadioSettings) -> Survey:
    """This host's software alone, for radios that do not exist yet."""
    return Survey([driver_for(radio.config_of("bob")).check_library()])


def survey(radio: RadioSettings, hub: Hub | None) -> Survey:
    """The three radios, each from its own host."""
    found = Survey()
    for role in ROLES:
        if hub and role in hub.network.remote:
            hub.tell(role, Order(verb="survey", radio=radio.config_of(role)))
            answer = hub.answer(role)
            findings = [Finding(ok, f"At {role}'s host: {text}") for text, ok in answer.findings.items()]
            own = Survey(findings, {} if answer.serial is None else {role: answer.serial}, answer.virtual)
        else:
            own = driver_for(radio.config_of(role)).examine()
        found.findings += [finding for finding in own.findings if finding not in found.findings]
        found.serials |= own.serials
        found.virtual |= own.virtual
    found.findings += [Finding(False, fault) for fault in shared_serials(found.serials)]
    return found


def shared_serials(serials: dict[str, str]) -> Iterator[str]:
    """A fault for each radio that two roles have been given."""
    for serial in set(serials.values()):
        if len(roles := [role for role in serials if serials[role] == serial]) > 1:
            yield (
                f"{' and '.join(roles)} are the same radio, serial {serial!r}. "
                "Every Pluto ships with the same address: give each its own in its config.txt."
            )
