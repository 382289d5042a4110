import pytest

from configs.errors import BadInput
from configs.radios import KINDS
from configs.radios.limits import RadioLimits
from configs.schema import DeviceSettings, RadioSettings
from in_process import plan_of, seeded, settings_of
from nodes import specs
from nodes.specs.base import Spec
from testbed.calibration.record import Calibration
from testbed.calibration.scaling import map_model
from testbed.hardware.setup import connected
from testbed.supervision.media_plan import plan_medium
from testbed.supervision.radio_safety import require_consent

NOWHERE = DeviceSettings(uri="ip:127.0.0.1:1")


def test_no_field_of_any_spec_has_a_default():
    named = (*vars(specs.media).values(), *vars(specs.programs).values())
    kinds = [kind for kind in named if isinstance(kind, type) and issubclass(kind, Spec)]
    assert len(kinds) > 20
    assert [name for kind in kinds for name, field in kind.model_fields.items() if not field.is_required()] == []


@pytest.mark.parametrize("setting", ["model.pa_max=inf", "air.delay=1", "leak.tone=1"])
def test_each_spec_comes_off_the_wire_as_it_went(setting):
    for spec in plan_of(setting).values():
        assert specs.decode_spec(type(spec).__name__, spec.encoded()) == spec


def test_a_node_is_told_nothing_of_what_is_behind_its_socket():
    same = "bob.receiver=adaptive", "leak.symbol_timing=true"  # Otherwise Bob is told that he sends the fill.
    same += "willie.detectors=timing", "willie.strongest=false"  # Which wardens apply depends on the medium.
    ideal, impaired = (plan_of(*same, *more) for more in ((), ("air.delay=1", "air.fading=doppler")))
    assert [ideal[role] == impaired[role] for role in ideal] == [True, True, True, False]


def test_willies_radio_is_not_told_the_fading():
    settings = settings_of(config="virtual-bench")
    plan = plan_medium(settings, seeded(settings), map_model(Calibration.nominal(settings), settings).scales)
    assert [front.emulation is None for spec in plan.values() for front in spec.front_ends.values()] == [
        False,
        False,
        True,
    ]


@pytest.mark.parametrize("kind", ["pluto", "a kind that is yet to come"])
def test_consent_fails_closed_for_any_kind_of_radio(kind, tmp_path, monkeypatch):
    monkeypatch.setitem(KINDS, "a kind that is yet to come", RadioLimits(driver="nowhere:Driver"))
    radio = RadioSettings(alice=NOWHERE, bob=NOWHERE, willie=dict(NOWHERE)).model_copy(update={"kind": kind})
    settings = settings_of().model_copy(update={"radio": radio})
    with pytest.raises(BadInput, match="--transmit"):
        require_consent(settings, False)
    with pytest.raises(BadInput, match="--transmit"), connected(settings, seeded(settings), tmp_path, None, False):
        pass


def test_a_kind_with_no_driver_is_refused():
    with pytest.raises(BadInput, match='it takes "loopback" or "pluto"'):
        settings_of("radio.kind=hackrf")
