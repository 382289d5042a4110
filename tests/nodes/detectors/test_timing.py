"""Alice's symbol timing, behind front ends."""

import pytest

from analysis.migration import migrated_run
from analysis.storage.manifest import Manifest
from analysis.storage.run_writer import new_manifest
from in_process import settings_of, summary_of

POINT = "frame.n=1024", "run.slots=1600", "willie.detectors=timing,learned"


def errors(*settings):
    return {name: found["xi"] for name, found in summary_of(*POINT, *settings)["detectors"].items()}


def test_without_the_fill_a_delay_gives_her_away():
    xi = errors("air.delay=1", "leak.symbol_timing=true")
    assert max(xi["timing"], xi["learned"]) < xi["radiometer"] - 0.3


def test_with_it_nothing_is_gained():
    # With fewer slots, chance alone parts two wardens by as much as the margin.
    xi = errors("air.delay=2.5", "run.slots=16000")
    assert min(xi.values()) > xi["radiometer"] - 0.03


def test_the_leak_brings_that_warden_and_his_samples():
    found = summary_of("frame.n=1024", "run.slots=600", "air.delay=1", "leak.symbol_timing=true")["covertness"]
    assert (found["verdict"], found["warden"]) == ("violated", "timing")


@pytest.mark.parametrize(("form", "leaks", "oversampling"), [(1, True, 1), (2, False, 2)])
def test_a_run_of_format_1_keeps_the_waveform_and_the_samples_that_it_had(form, leaks, oversampling):
    stored = new_manifest(settings_of("air.delay=1", "willie.detectors=learned")).model_dump()
    del stored["settings"]["leak"]["symbol_timing"]
    manifest = Manifest.model_validate(migrated_run(stored | {"format": form}))
    willie = manifest.scenario.nodes["willie"]
    assert (manifest.settings.leak.symbol_timing, willie.samples_per_symbol) == (leaks, oversampling)
