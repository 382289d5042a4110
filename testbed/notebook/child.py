"""Having a child process do the work."""

import json
import pickle
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from testbed.environment import child_environment


class RunError(RuntimeError):
    """The settings were refused, or the work failed. `result` holds what a failed run or sweep stored."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def command(*arguments: str) -> tuple[dict[str, Any], str | None]:
    """What `cipc ARGUMENTS` prints as JSON, and its complaint if it failed."""
    status, output, errors = _call("testbed", *arguments)
    summary = json.loads(output or "{}")
    if status or not summary:
        return summary, summary.get("error") or errors.strip() or f"cipc ended with status {status}."
    sys.stderr.writelines(line for line in errors.splitlines(True) if line.startswith(("Note: ", "warning: ")))
    return summary, None


def ask(question: str, *arguments: Any) -> Any:
    """The answer of that function in `testbed.notebook.answers`."""
    with tempfile.TemporaryDirectory(prefix="cipc-") as folder:
        (path := Path(folder, "exchange")).write_text(json.dumps([question, *arguments]))
        status, _, errors = _call("testbed.notebook.answers", str(path))
        if status:
            raise RunError(errors.strip() or f"cipc ended with status {status}.")
        return pickle.loads(path.read_bytes())  # Our own child wrote it, in a folder that only this user can enter.


def _call(module: str, *arguments: str) -> tuple[int, str, str]:
    # The child watches its standard input, so a restarted kernel leaves no run behind.
    environment = child_environment() | {"CIPC_LIFELINE": "1"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+", errors="replace") as errors:
        command = [sys.executable, "-P", "-m", module, *arguments]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=errors, env=environment, start_new_session=True
        ) as child:
            try:
                child.wait()
            except KeyboardInterrupt:
                child.send_signal(signal.SIGINT)
                child.wait()
                raise
        output.seek(0)
        errors.seek(0)
        return child.returncode, output.read(), errors.read()
