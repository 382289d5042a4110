import numpy as np
import pytest

from in_process import DirectPort, build, joined_table, seeded, settings_of
from nodes.programs.referee import Referee
from testbed.supervision.media_plan import plan_medium
from testbed.supervision.node_plan import plan_nodes, plan_referee


def errors_db(waveform, **spoilt):
    settings = settings_of("model.q=0.3", "model.rate=1", "frame.n=1024", "run.slots=200", f"alice.waveform={waveform}")
    nodes, reported = plan_nodes(settings, seeded(settings), {}, None), []
    ports = {role: DirectPort(build(spec), keeps_heard=True) for role, spec in nodes.items()}
    build(plan_medium(settings, seeded(settings))["air"], ports, range(200)).run(reported.append)
    rows, referee = joined_table(reported, ports, 200), Referee(plan_referee(nodes).model_copy(update=spoilt))
    for heard in ports["willie"].heard:
        referee.hear("willie", heard)
    parts = [{name: column[part] for name, column in rows.items()} for part in (slice(7), slice(7, None))]
    measured = np.concatenate([referee.columns(part)["g_aw_est"] for part in parts])
    assert np.array_equal(np.isnan(measured), ~rows["sent"])
    return np.abs(10 * np.log10(measured / rows["g_aw"]))[rows["sent"]]


@pytest.mark.parametrize("waveform", ["gaussian", "coded"])
def test_he_measures_g_aw_in_her_slots_though_she_is_25_db_below_the_an(waveform):
    assert np.median(errors_db(waveform)) < 0.5


def test_he_could_not_without_the_an():
    assert np.median(errors_db("gaussian", bob_secret="another")) > 1
