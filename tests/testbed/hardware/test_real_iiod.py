"""The radio path through Debian's own iiod, with virtual Plutos behind it."""

import subprocess
import sys

import pytest

from driving import ROOT, strict

pytestmark = pytest.mark.processes


def test_a_run_completes_and_doctor_finds_a_busy_radio_at_no_cost_to_its_user(tmp_path, calibrated):
    script = ROOT / "tests" / "support" / "through_iiod.py"
    command = ["unshare", "--map-root-user", "--net", sys.executable, script, tmp_path, calibrated]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    seen = strict(done.stdout)
    assert (seen["run"]["status"], seen["run"]["valid_slots"], seen["off"]) == ("complete", 300, [True] * 3)
    assert seen["run"]["health"]["inverted_share"] > 0.9
    (fault,) = (finding["text"] for finding in seen["doctor"]["findings"] if not finding["ok"])
    assert fault.startswith("bob's") and "busy" in fault
    assert not seen["jumps under doctor"]
    assert seen["jumps under a plain client"]
