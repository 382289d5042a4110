"""A run that is stopped before its first slot costs nothing: the same command works again."""

import resource
import signal
import socket

import pytest

from analysis.storage.new_run import new_run_folder
from configs.errors import BadInput
from driving import cipc, run, run_arguments, started, strict, wait_for

SMALL = "run.slots=100", "frame.n=64"


@pytest.mark.processes
def test_ctrl_c_or_a_kill_during_calibration(tmp_path, calibrated):
    folder = tmp_path / "run"
    for stop in (signal.SIGINT, signal.SIGKILL):
        with started(*run_arguments(folder, ["run.slots=100"], "virtual-bench", [])) as process:
            wait_for((folder / "logs" / "bob-radio.log").exists)
            process.send_signal(stop)
            output = process.communicate()[0]
        if stop == signal.SIGINT:
            assert (process.returncode, strict(output)["status"], folder.exists()) == (130, "interrupted", False)
    assert "the command that began it" in cipc("run", "--resume", folder, status=2).stderr
    assert run(folder, calibrated, "run.slots=100", config="virtual-bench").summary["slots"] == 100
    assert not list(folder.glob(".*"))


@pytest.mark.processes
@pytest.mark.parametrize("command", [["run"], ["doctor"], ["sweep", "--vary=model.q=1,2", "--out=sweep"]], ids=str)
def test_ctrl_c_while_waiting_for_nodes_gives_one_json_object_and_no_empty_folder(tmp_path, command):
    with socket.create_server(("127.0.0.1", 0)) as free:
        listen = f"--set=network.listen=127.0.0.1:{free.getsockname()[1]}"
    with started(*command, "--json", "--set=network.remote=bob", listen, cwd=tmp_path) as process:
        assert "Waiting" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (strict(process.communicate()[0])["status"], process.returncode) == ("interrupted", 130)
    assert not list(tmp_path.glob("runs/*"))


@pytest.mark.processes
def test_a_limit_on_file_size_is_named_with_the_path(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_024_000,) * 2)

    error = run(tmp_path, *SMALL, status=1, preexec_fn=limit).summary["error"]
    assert error.startswith(str(tmp_path)) and "File too large" in error and "ulimit -f" in error
    assert run(tmp_path, *SMALL).summary["slots"] == 100


@pytest.mark.processes
def test_a_run_that_failed_before_its_first_slot_gives_way_to_the_next(tmp_path):
    (warden := tmp_path / "mine.py").write_text("def score(view): return 1 / 0")
    assert run(tmp_path / "run", *SMALL, f"willie.detectors={warden}", status=1).summary["slots"] == 0
    warden.write_text("def score(view): return view.t")
    assert run(tmp_path / "run", *SMALL, f"willie.detectors={warden}").summary["slots"] == 100


@pytest.mark.parametrize("names", [["calibration.json"], ["run.json"], [".starting", "thesis.tex"]], ids=str)
def test_a_folder_with_the_users_own_files_is_never_taken(tmp_path, names):
    for name in names:
        (tmp_path / name).write_text("mine")
    with pytest.raises(BadInput, match="never overwrites"), new_run_folder(tmp_path):
        pass
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(names, "mine")
