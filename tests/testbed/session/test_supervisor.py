import json
import os
import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from analysis.storage.run_reader import parts_of, read_manifest
from configs.seeds import stream_seeds
from driving import (
    FORK_SERVER,
    ROOT,
    alive,
    assert_same_table,
    children,
    cipc,
    descendants,
    named_descendants,
    patched,
    run,
    running,
    started,
    strict,
    wait_for,
)
from nodes.runtime.shutdown import STALL_SECONDS
from nodes.transport import messages

pytestmark = pytest.mark.processes

ENDLESS = "run.slots=100000000"
SPY = """
import os, pickle, sys
from nodes.transport import connection
log = open(os.environ["SPY"], "wb", buffering=0)
pickle.dump([repr((sys.orig_argv, sys.argv, dict(os.environ))).encode()], log)
receive = connection.receive_frames
def spy(*arguments, **options):
    frames = receive(*arguments, **options)
    pickle.dump([bytes(frame) for frame in frames], log)
    return frames
connection.receive_frames = spy
"""


def test_one_seed_gives_one_table_whatever_the_batch_with_runs_side_by_side(tmp_path, small_run):
    def table(setting):
        return run(tmp_path / setting, "run.slots=600", "frame.n=64", setting).table

    with ThreadPoolExecutor() as pool:
        one, odd, other_seed = pool.map(table, ["run.batch=1", "run.batch=37", "run.seed=2"])
    assert_same_table(one, small_run.table)
    assert_same_table(odd, small_run.table)
    assert not set(other_seed["t"]) & set(one["t"])


def test_no_key_seed_or_ground_truth_reaches_willie(tmp_path):
    seed, gain = 918273645546, 0.7654321
    environment = patched(tmp_path / "site", "willie", SPY) | {"SPY": str(tmp_path / "spy")}
    done = run(tmp_path / "run", "run.slots=50", "frame.n=64", f"run.seed={seed}", f"air.g_bw={gain}", env=environment)
    received = []
    with (tmp_path / "spy").open("rb") as log:
        while log.peek():
            received.append(pickle.load(log))

    everything = b"".join(frame for frames in received for frame in frames)
    for secret in (seed, gain, tmp_path / "run", *stream_seeds(seed).values()):
        assert str(secret).encode() not in everything
    for name in ("pb", "g_ab", "g_aw", "g_bw", "g_bb"):
        assert not any(value.tobytes() in everything for value in done.table[name])
    setup, start, *batches = map(messages.decode, received[1:])
    spec = json.loads(setup.spec.tobytes())
    assert spec.pop("horizon") is None  # In a room it follows from the frame, which is public.
    assert [spec.pop(name) for name in ("prefix", "raw", "leader", "restarts")] == ["", None, "bob", []]
    assert spec.pop("stop_slot") == setup.stop_slot
    assert set(spec) == {"settings", "wardens", "guard", "laws", "detectors"}
    assert set(spec["settings"]) - {"params"} == {"model", "frame", "bob", "willie", "jammer", "leak"}
    assert isinstance(start, messages.Start)
    assert {type(batch) for batch in batches} == {messages.RxBatch}
    assert sum(batch.count for batch in batches) == 50


def memory_of(process):
    with Path(f"/proc/{process.pid}/mem").open("rb") as memory:
        for region in process.memory_maps(grouped=False):
            if region.perms.startswith("rw") and region.rss:
                start, stop = (int(end, 16) for end in region.addr.split("-"))
                yield os.pread(memory.fileno(), stop - start, start)


def test_willie_inherits_no_secret_from_the_process_that_he_is_forked_from(tmp_path):
    """The bench, which is told the seed of the fading, is forked before him."""
    seed = 918273645546
    secrets = {"seed": str(seed)} | stream_seeds(seed)
    with running(tmp_path, f"run.seed={seed}", "radio.calibration=off", ENDLESS, config="office") as process:
        family = children(process)
        found = {
            name: {key for part in memory_of(family[name]) for key, text in secrets.items() if text.encode() in part}
            for name in ("willie", "alice", "bench")
        }
    assert found["willie"] == set()
    assert {"alice", "key"} <= found["alice"] and "fading" in found["bench"]


def test_a_killed_fork_server_is_replaced_and_ends_no_run(tmp_path):
    with started("sweep", "--vary=model.phi=0.1,0.2", "--set=run.slots=20000", "--out", tmp_path, "--json") as process:
        wait_for(lambda: {"alice", "bob", "willie", "air"} <= set(children(process)), 60)
        named_descendants(process)[FORK_SERVER].kill()
        assert strict(process.communicate()[0])["complete"] == 2


@pytest.mark.parametrize("victim", ["ctrl-c", "supervisor", "alice", "bob", "willie", "air"])
def test_however_a_run_ends_no_process_is_left_and_its_slots_are_kept(tmp_path, victim):
    with running(tmp_path, ENDLESS) as process:
        family = children(process)
        sockets = Path(next(each.laddr for each in family["air"].net_connections("unix") if each.laddr)).parent
        everyone = descendants(process)
        assert set(family) == {"alice", "bob", "willie", "air"}
        assert sockets.stat().st_mode & 0o077 == 0
        ended = time.time()
        if victim == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        else:
            family.get(victim, process).kill()
        wait_for(lambda: not any(map(alive, family.values())), 5)
        output, errors = process.communicate()
        wait_for(lambda: not any(map(alive, everyone)), 5)
    assert not sockets.exists()
    assert max(part.stat().st_mtime for part in (tmp_path / "slots").glob("[0-9]*")) > ended - 2
    if victim == "supervisor":
        output = cipc("report", tmp_path, "--json").stdout
        assert "interrupted" in (tmp_path / "report.html").read_text()
    summary = strict(output)
    assert summary["slots"] > 0
    if victim in family:
        assert (process.returncode, summary["status"]) == (1, "failed")
        assert f"{victim} was killed by SIGKILL" in errors
    else:
        assert (process.returncode, summary["status"]) == (130 if victim == "ctrl-c" else -9, "interrupted")


def test_a_killed_guard_takes_its_child_with_it_and_ends_the_run(tmp_path):
    with running(tmp_path, ENDLESS, "frame.n=64") as process:
        everyone = descendants(process)
        children(process)["bob"].parent().kill()
        assert "bob was killed by SIGKILL" in process.communicate()[1]
        wait_for(lambda: not any(map(alive, everyone)), 5)


def test_a_frozen_node_is_named(tmp_path):
    with running(tmp_path, ENDLESS) as process:
        willie = children(process)["willie"]
        willie.suspend()
        assert "willie has been silent" in process.communicate()[1]
    assert not alive(willie)


def test_a_node_that_crashes_is_named_with_its_reason(tmp_path):
    code = "import nodes.programs.bob as m; m.Bob.listen = lambda *a: 1 / 0"
    summary = run(tmp_path / "run", status=1, env=patched(tmp_path / "site", "bob", code)).summary
    assert "bob failed: ZeroDivisionError" in summary["error"]
    assert (summary["slots"], summary["verdict"]) == (0, "inconclusive")
    assert read_manifest(tmp_path / "run").status == "failed"


def test_a_warning_from_the_fork_servers_imports_is_in_the_childrens_logs(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['nodes.phy.vector_resampler'] = None")
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    run(tmp_path / "run", "run.slots=20", "air.delay=1", env=os.environ | {"PYTHONPATH": path})
    assert "The vector resampler did not load" in (tmp_path / "run" / "logs" / "air.log").read_text()


def test_a_run_is_never_overwritten(small_run):
    before = (small_run.folder / "run.json").read_text()
    assert "never overwrites" in cipc("run", "--out", small_run.folder, status=2).stderr
    assert (small_run.folder / "run.json").read_text() == before
    assert json.loads(before)["format"] == 5


def test_on_the_loopback_a_suspended_run_goes_on(tmp_path):
    with running(tmp_path, ENDLESS) as process:
        process.send_signal(signal.SIGSTOP)
        time.sleep(STALL_SECONDS + 2)
        parts = len(parts_of(tmp_path))
        process.send_signal(signal.SIGCONT)
        wait_for(lambda: process.poll() is not None or len(parts_of(tmp_path)) > parts + 1)
        process.send_signal(signal.SIGINT)
        assert strict(process.communicate()[0])["status"] == "interrupted"
