"""Nodes that join over TCP."""

import os
import shutil
import signal
import socket
import time
from contextlib import ExitStack, suppress
from importlib.metadata import version

import pytest
import zmq

from analysis.storage.run_reader import parts_of, read_manifest, read_table
from benches import virtual_bench
from driving import alive, assert_same_table, children, cipc, run, run_arguments, started, strict, wait_for
from hosts import Namespaces, hosts
from nodes.transport import auth, messages

pytestmark = pytest.mark.processes

ROLES = "alice", "bob", "willie"
SMALL = "run.slots=600", "frame.n=64"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    cipc("keygen", "--out", folder)
    return folder


class Lab:
    def __init__(self, stack, folder, keys, network=None):
        self._stack, self.folder, self._keys, self.network = stack, folder, keys, network
        host = network.address if network else "127.0.0.1"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.address = f"{host}:{free.getsockname()[1]}"

    def _start(self, name, *arguments, **options):
        prefix = self.network.prefix(name) if self.network else ()
        return self._stack.enter_context(started(*arguments, prefix=prefix, **options))

    def node(self, role, keys=None, **options):
        return self._start(role, "node", role, "--connect", self.address, "--keys", keys or self._keys, **options)

    def supervisor(self, roles, *settings, config="truncated", flags=()):
        network = f"network.remote={','.join(roles)}", f"network.listen={self.address}", f"network.keys={self._keys}"
        return self._start("supervisor", *run_arguments(self.folder, [*network, *settings], config, flags))


@pytest.fixture
def lab(tmp_path, keys):
    with ExitStack() as stack:
        yield Lab(stack, tmp_path / "run", keys)


@pytest.fixture
def far_lab(tmp_path, keys):
    with hosts() as network, ExitStack() as stack:
        yield Lab(stack, tmp_path / "run", keys, network)


def test_on_four_hosts_in_any_order_the_table_is_one_machines(far_lab, small_run):
    nodes = [far_lab.node("willie"), far_lab.node("alice")]
    assert all("waiting" in node.stderr.readline() for node in nodes)
    supervisor = far_lab.supervisor(ROLES, *SMALL)
    assert "Waiting" in supervisor.stderr.readline()
    nodes.append(far_lab.node("bob"))
    assert [process.wait() for process in (supervisor, *nodes)] == [0] * 4
    assert_same_table(read_table(far_lab.folder), small_run.table)
    for role in ROLES:
        assert "up to slot 599" in (far_lab.folder / "logs" / f"{role}.log").read_text()


def test_a_cut_link_ends_the_run_and_names_the_node(far_lab):
    supervisor, bob = far_lab.supervisor(["bob"], "run.slots=100000000", "frame.n=64"), far_lab.node("bob")
    wait_for(lambda: parts_of(far_lab.folder))
    family = children(bob).values()
    far_lab.network.cut("bob", bob)
    cut = time.monotonic()
    wait_for(lambda: read_manifest(far_lab.folder).status == "failed", 10)
    if isinstance(far_lab.network, Namespaces):
        wait_for(lambda: not any(map(alive, family)), cut + 10 - time.monotonic())
        assert "link to it is cut" in bob.communicate()[1]
    else:
        [process.kill() for process in family]
    summary = strict(supervisor.communicate()[0])
    assert " bob " in summary["error"]
    assert summary["slots"] > 0


def test_an_unlisted_key_and_another_roles_key_get_nothing(lab, keys, tmp_path):
    stranger, impostor = tmp_path / "stranger", tmp_path / "impostor"
    cipc("keygen", "alice", "--out", stranger)
    impostor.mkdir()
    shutil.copy(keys / "willie.key_secret", impostor / "alice.key_secret")
    supervisor = lab.supervisor(["alice", "willie"], *SMALL)
    for folder, cause in ((stranger, "does not list this key"), (impostor, "key of willie cannot join as alice")):
        shutil.copy(keys / "supervisor.key", folder)
        assert cause in lab.node("alice", folder).communicate()[1]

    # Nor does asking for Alice's secrets directly: with no key, an unlisted one, or Willie's.
    callers = [zmq.Context.instance().socket(zmq.DEALER) for _ in range(3)]
    for caller, folder in zip(callers, (None, stranger, impostor), strict=True):
        if folder:
            auth.identify(caller, str(folder), "alice")
        caller.connect(f"tcp://{lab.address}")
        hello = messages.Hello(role="alice", version=version("cipc"), sockets="")
        with suppress(zmq.Again):  # The handshake has been refused already, and a send would wait for ever.
            caller.send_multipart(messages.encode(hello), zmq.NOBLOCK)
    nodes = lab.node("alice"), lab.node("willie")
    assert [process.wait() for process in (supervisor, *nodes)] == [0] * 3
    assert isinstance(messages.decode(callers[2].recv_multipart()), messages.Fault)
    for caller in callers:
        assert not caller.poll(0)
        caller.close(linger=0)


def test_a_version_mismatch_is_named_at_both_ends(lab, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import importlib.metadata as m; m.version = lambda name: '9.9'")
    supervisor, node = lab.supervisor(["bob"], *SMALL), lab.node("bob", env=os.environ | {"PYTHONPATH": str(tmp_path)})
    for process in (supervisor, node):
        assert "Version mismatch: bob has cipc 9.9" in process.communicate()[1]
        assert process.returncode == 1


def test_a_node_may_be_restarted_while_the_others_are_awaited_and_hears_of_a_failure(lab):
    supervisor, first = lab.supervisor(["alice", "bob"], "run.slots=100000000", "frame.n=64"), lab.node("alice")
    assert "Joined" in first.stderr.readline() + first.stderr.readline()
    first.terminate()
    assert "alice has left" in "".join(supervisor.stderr.readline() for _ in range(3))
    bob, alice = lab.node("bob"), lab.node("alice")
    wait_for(lambda: parts_of(lab.folder))
    assert "already has its bob" in lab.node("bob").communicate()[1]
    children(bob)["bob"].kill()
    assert "bob was killed" in alice.communicate()[1]
    assert (supervisor.wait(), alice.returncode) == (1, 1)


def test_a_node_that_is_restarted_at_once_takes_the_dead_ones_place_and_says_how_to_resume(lab):
    supervisor, first = lab.supervisor(["willie"], "run.slots=100000000", "frame.n=64"), lab.node("willie")
    wait_for(lambda: parts_of(lab.folder))
    # On a busy machine a node takes longer to start than the supervisor does to miss one, so this one is ready.
    supervisor.send_signal(signal.SIGSTOP)
    first.kill()
    second = lab.node("willie")
    assert "waiting" in second.stderr.readline()
    supervisor.send_signal(signal.SIGCONT)
    told = second.communicate()[1]
    assert "Joined" in told and "--resume" in told and "already has" not in told
    assert strict(supervisor.communicate()[0])["slots"] > 0


def test_a_remote_willie_is_sent_a_wardens_helpers(lab, tmp_path):
    (own := tmp_path / "own").mkdir()
    (own / "mine.py").write_text("import helper\ndef score(view): return helper.level(view)")
    (own / "helper.py").write_text("def level(view): return view.t / view.tau")
    supervisor = lab.supervisor(["willie"], *SMALL, f"willie.detectors={own / 'mine.py'}")
    assert "Waiting" in supervisor.stderr.readline()
    shutil.rmtree(own)
    lab.node("willie")
    detectors = strict(supervisor.communicate()[0])["detectors"]
    assert detectors["mine"] == detectors["radiometer"]


def test_a_remote_node_drives_its_own_radio(lab, tmp_path, calibrated):
    with virtual_bench(tmp_path) as bench:
        supervisor = lab.supervisor(["alice"], calibrated, "run.slots=200", config=bench.config, flags=["--transmit"])
        node = lab.node("alice")
        assert strict(supervisor.communicate()[0])["health"]["inverted_share"] > 0.9
        assert (node.wait(), bench.is_off("alice")) == (0, True)
    assert (lab.folder / "logs" / "alice-radio.log").stat().st_size


def test_silence_reaches_a_radio_on_another_host(lab, tmp_path, keys):
    network = "network.remote=alice", f"network.listen={lab.address}", f"network.keys={keys}"
    with virtual_bench(tmp_path) as bench:
        lab.node("alice")
        assert "At alice's host" in cipc("silence", bench.config, *(f"--set={s}" for s in network)).stdout
        assert all(map(bench.is_off, ROLES))
        assert [bench.radiated(role) for role in ROLES] == [0, 0, 0]


def test_beyond_127_0_0_1_keys_are_needed_and_keys_are_private_and_never_replaced(tmp_path, keys):
    assert (
        "network.keys" in run(tmp_path, "network.remote=bob", "network.listen=127.0.0.2:1", status=2).summary["error"]
    )
    assert "--keys" in cipc("node", "bob", "--connect", "127.0.0.2:1", status=2).stderr
    assert "never replaces" in cipc("keygen", "--out", keys, status=2).stderr
    assert (keys / "bob.key_secret").stat().st_mode & 0o077 == 0
