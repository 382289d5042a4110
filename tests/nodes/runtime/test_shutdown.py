import subprocess
import sys

import pytest

pytestmark = pytest.mark.processes

PROGRAM = """
import os, signal, time
from nodes.runtime.shutdown import on_shutdown, run_until_parent_exits

def ready():
    os.write(1, b"ready\\n")

def swallowing():
    while True:
        try:
            ready()
            time.sleep(60)
        except BaseException:
            pass

def in_a_destructor():
    type("Slow", (), {"__del__": lambda _: (ready(), time.sleep(60))})()
    time.sleep(60)

def missing_the_first_signal():
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    ready()
    signal.sigwait([signal.SIGTERM])
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
    time.sleep(60)

def failing_to_tidy():
    on_shutdown(lambda: 1 / 0)
    ready()
    time.sleep(60)

on_shutdown(lambda: (time.sleep(0.25), os.write(1, b"tidied")))
run_until_parent_exits(WORK)
"""


@pytest.mark.parametrize(
    ("work", "status"),
    [("swallowing", 0), ("in_a_destructor", 0), ("missing_the_first_signal", 0), ("failing_to_tidy", 1)],
)
def test_a_child_tidies_up_once_wherever_the_end_finds_it(work, status):
    command, pipe = [sys.executable, "-c", PROGRAM.replace("WORK", work)], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as child:
        assert child.stdout.readline() == b"ready\n"
        child.stdin.close()
        assert (child.stdout.read(), child.wait()) == (b"tidied", status)
