"""Four hosts for one run: network namespaces on a bridge, or loopback addresses where those are not allowed."""

import os
import subprocess
from contextlib import ExitStack, contextmanager

import psutil

from driving import children

NAMES = "supervisor", "alice", "bob", "willie"


def ip(*words):
    subprocess.run(["ip", *" ".join(words).split()], check=True, capture_output=True)


class Namespaces:
    address = "10.213.0.1"

    def __init__(self, stack):
        for name in NAMES:
            ip("netns add", self._space(name))
            stack.callback(ip, "netns delete", self._space(name))
        hub = f"-n {self._space('supervisor')}"
        for command in ("link add hub type bridge", f"address add {self.address}/24 dev hub", "link set hub up"):
            ip(hub, command)
        for number, name in enumerate(NAMES[1:], 2):
            ip(hub, f"link add {name} up master hub type veth peer name wire netns {self._space(name)}")
            for command in (f"address add 10.213.0.{number}/24 dev wire", "link set wire up"):
                ip("-n", self._space(name), command)

    def prefix(self, name):
        return "ip", "netns", "exec", self._space(name)

    def cut(self, name, _):
        ip("-n", self._space("supervisor"), f"link set {name} nomaster")

    def _space(self, name):
        return f"cipc-{os.getpid()}-{name}"


class Addresses:
    address = "127.0.0.2"

    def prefix(self, _):
        return ()

    def cut(self, _, agent):
        """A frozen host is as silent as one whose cable is out."""
        for process in (psutil.Process(agent.pid), *children(agent).values()):
            process.suspend()


@contextmanager
def hosts():
    with ExitStack() as stack:
        try:
            found = Namespaces(stack)
        except (OSError, subprocess.CalledProcessError):
            found = Addresses()
        yield found
