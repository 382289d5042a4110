"""Timing a command, and watching the memory of its processes."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

CIPC = str(Path(sys.executable).with_name("cipc"))


@dataclass
class Measured:
    seconds: float
    output: str
    peak_mb: dict[str, float]

    @property
    def json(self) -> Any:
        return json.loads(self.output[self.output.index("{") :])  # GNU Radio logs to standard output.


def measure(*command: str) -> Measured:
    """Peak memory is the kernel's high-water mark of each process, so no short peak is missed."""
    peaks: dict[str, float] = {}
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        process = psutil.Popen(command, stdout=output)
        while True:
            with suppress(psutil.Error, OSError, IndexError):
                for member in (process, *process.children()):
                    status = Path(f"/proc/{member.pid}/status").read_text()
                    name = "supervisor" if member is process else member.name()
                    peaks[name] = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
            with suppress(psutil.TimeoutExpired):
                if process.wait(0.25):
                    raise subprocess.CalledProcessError(process.returncode, command)
                break
        seconds = time.perf_counter() - began
        output.seek(0)
        return Measured(seconds, output.read(), peaks)


def measure_run(*settings: str, config: str = "truncated") -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        return measure(CIPC, "run", config, "--json", "--out", folder, *(f"--set={setting}" for setting in settings))
