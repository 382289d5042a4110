import math

import pytest

from analysis.scoring.scored import Scored
from analysis.storage.manifest import Capture, Segment
from analysis.storage.run_reader import Run
from analysis.storage.run_writer import new_manifest
from configs.building.derived import captured, replayed
from in_process import settings_of


def speed(folder, *overrides, derived=None, **record):
    """That of a run in two segments, each of which took just as long as its frames last on the air."""
    settings = settings_of(*overrides)
    manifest = new_manifest(settings.with_scenario(derived and derived(settings))).model_copy(update=record)
    manifest.segments = [
        Segment(first_slot=first, started="", versions={}, slots=slots, seconds=slots * manifest.scenario.frame_seconds)
        for first, slots in ((0, 100), (100, 50))
    ]
    return Scored(Run(folder, manifest, {})).summary["radio_samples_per_second"]


def test_a_run_in_real_time_goes_at_the_radios_sample_rate(tmp_path):
    assert speed(tmp_path, "air.delay=1", "radio.sample_rate_hz=2e6") == pytest.approx(2e6)


def test_there_is_no_such_rate_where_no_front_end_ran(tmp_path):
    numbers = dict.fromkeys(("sample_rate_hz", "offset_hz", "clock_ppm", "noise_dbfs", "noise_w", "lambda_aw"), 1.0)
    capture = Capture(name="", file="", format="", swapped=False, covered_slots=0, scored_slots=0, notes=[], **numbers)
    assert math.isnan(speed(tmp_path))
    assert math.isnan(speed(tmp_path, "air.delay=1", derived=lambda settings: replayed(settings, "run", "")))
    assert math.isnan(speed(tmp_path, "air.delay=1", derived=lambda s: captured(s, "run", "", []), captures=[capture]))
