"""Checks a set-up. It only reads, because even setting a rate radiates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from configs.errors import BadInput, Failure
from configs.radios import pluto
from configs.schema import ROLES, Settings
from nodes.drivers import libiio
from nodes.transport.messages import Order
from testbed.network.hub import Hub


class Finding(NamedTuple):
    ok: bool
    text: str


@dataclass
class Survey:
    findings: list[Finding] = field(default_factory=list)
    serials: dict[str, str] = field(default_factory=dict)
    virtual: bool = False

    @property
    def faults(self) -> list[str]:
        return [finding.text for finding in self.findings if not finding.ok]


def survey(settings: Settings, hub: Hub | None) -> Survey:
    """The three radios, each from its own host."""
    found = Survey()
    for role in ROLES:
        if hub and role in hub.network.remote:
            hub.tell(role, Order(verb="survey", settings=settings.model_dump(include={"radio"})))
            answer = hub.answer(role)
            findings = [Finding(ok, f"At {role}'s host: {text}") for text, ok in answer.findings.items()]
            own = Survey(findings, {} if answer.serial is None else {role: answer.serial}, answer.virtual)
        else:
            own = examine(role, settings)
        found.findings += [finding for finding in own.findings if finding not in found.findings]
        found.serials |= own.serials
        found.virtual |= own.virtual
    found.findings += [Finding(False, fault) for fault in shared_serials(found.serials)]
    return found


def examine(role: str, settings: Settings) -> Survey:
    """This host's library, and one radio."""
    found, uri = Survey(), settings.radio.of(role).uri
    try:
        libiio.load("adi")
        found.findings.append(Finding(True, "pyadi-iio and libiio {}.{} load.".format(*libiio.load().version)))
        if settings.bench.start:
            return found
        context = libiio.connect(role, uri)
        libiio.check_free(context)
        faults = list(_out_of_range(role, settings, context))
    except OSError as error:
        faults = [str(libiio.explain(role, uri or "", error))]
    except (Failure, BadInput) as error:
        faults = [str(error)]
    else:
        found.serials[role] = context.attrs.get("hw_serial", "")
        found.virtual = "virtual" in context.attrs.get("hw_model", "").lower()
        kind = "a virtual Pluto" if found.virtual else "a Pluto"
        found.findings.append(Finding(True, f"{role}'s radio at {uri} is {kind}, serial {found.serials[role]}."))
    found.findings += [Finding(False, fault) for fault in faults]
    return found


def shared_serials(serials: dict[str, str]) -> Iterator[str]:
    for serial in set(serials.values()):
        if len(roles := [role for role in serials if serials[role] == serial]) > 1:
            yield (
                f"{' and '.join(roles)} are the same radio, serial {serial!r}. "
                "Every Pluto ships with the same address: give each its own in its config.txt."
            )


def _out_of_range(role: str, settings: Settings, context: Any) -> Iterator[str]:
    """A radio states its own limits, and modified ones differ from the data sheet."""
    phy, radio = context.find_device(pluto.PHY), settings.radio
    for channel in ("altvoltage0", "altvoltage1"):
        attributes = phy.find_channel(channel, True).attrs
        if "frequency_available" in attributes:
            low, _, high = map(float, re.findall(r"[\d.]+", attributes["frequency_available"].value))
            if not low <= radio.carrier_hz <= high:
                yield f"{role}'s radio tunes from {low / 1e6:g} to {high / 1e6:g} MHz. Change radio.carrier_hz."
