"""A bench behind three of Debian's real iiod. That listens on every interface, so run this in a network namespace.

`through_iiod.py FOLDER CALIBRATION` prints what it saw, as JSON.
"""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from benches import counting, join_stream, virtual_bench
from configs.names import PAPERS_NODES
from driving import cipc, patched, run, strict, wait_for
from system_packages import IIOD, UNPACKED

FIRST_PORT = 30_500
# iiod ends a stream at the EAGAIN that an awaited client gets from the bench.
NOT_AWAITED = "from nodes.radios import pluto_state; pluto_state.ask_to_be_awaited = lambda _: None"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def serve(stack, uri, port, log):
    libraries = ":".join(str(path.parent) for path in UNPACKED.glob("**/libaio.so*"))
    # The system's bus is a file, so it reaches past the namespace, and iiod would announce itself through it.
    environment = os.environ | {"LD_LIBRARY_PATH": libraries, "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={log}.no-bus"}
    output = stack.enter_context(log.open("w"))
    daemon = subprocess.Popen([IIOD, "-p", str(port), "-u", uri], env=environment, stdout=output, stderr=output)
    stack.enter_context(daemon)
    stack.callback(daemon.kill)
    wait_for(lambda: listens(port) or daemon.poll() is not None)
    assert daemon.poll() is None, log.read_text()
    return f"ip:127.0.0.1:{port}"


def main(folder, calibration):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "This is not a namespace of its own."
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with virtual_bench(folder) as bench, ExitStack() as stack:
        uris = {r: serve(stack, bench.uri(r), FIRST_PORT + k, folder / f"{r}.log") for k, r in enumerate(PAPERS_NODES)}
        wired = [f"radio.{role}.uri={uri}" for role, uri in uris.items()]
        options = {
            "config": bench.config,
            "flags": ["--transmit"],
            "env": patched(folder / "site", "*-radio", NOT_AWAITED),
        }
        done = run(folder / "run", *wired, calibration, "run.slots=300", **options)
        seen = {"run": done.summary, "off": [bench.is_off(role) for role in PAPERS_NODES]}
        with counting(uris["bob"]) as seen["jumps under doctor"]:
            seen["doctor"] = strict(
                cipc("doctor", bench.config, "--json", *(f"--set={s}" for s in wired), status=1).stdout
            )
        with counting(uris["bob"]) as seen["jumps under a plain client"]:
            # iiod drops what is queued, and in lock-step that is nothing about half of the time.
            for _ in range(20):
                if not seen["jumps under a plain client"]:
                    join_stream(uris["bob"])
    print(json.dumps(seen, default=int))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
