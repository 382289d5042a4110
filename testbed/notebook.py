"""Experiments from Python. The command runs in a child, where the caller's own modules cannot shadow ours."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from testbed.environment import child_environment

COMMAND = (sys.executable, "-P", "-m", "testbed")


class RunError(RuntimeError):
    """The settings were refused, or the run failed. `result` holds what a failed run stored."""

    def __init__(self, message: str, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.result = result


@dataclass(frozen=True)
class Result:
    """A finished run. `summary` is what `cipc run --json` prints."""

    folder: Path
    summary: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

    def __repr__(self) -> str:
        return f"<cipc run in {self.folder}: {self['status']}, {self['slots']:,} slots, {self.verdict}>"

    @property
    def verdict(self) -> str:
        return str(self["verdict"])

    @property
    def metrics(self) -> dict[str, dict[str, Any]]:
        return dict(self["metrics"])

    @property
    def report(self) -> Path:
        return self.folder / "report.html"

    def table(self) -> Any:
        """The slot table, as a `pyarrow.Table`."""
        import pyarrow.parquet

        # By their bytes, because pyarrow would take some names for URIs.
        paths = sorted((self.folder / "slots").glob("[0-9]*.parquet"))
        parts = [pyarrow.parquet.read_table(pyarrow.BufferReader(path.read_bytes())) for path in paths]
        return pyarrow.concat_tables(parts).replace_schema_metadata() if parts else pyarrow.table({})


def run(
    config: str | os.PathLike[str] = "truncated",
    settings: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    transmit: bool = False,
    send: str | os.PathLike[str] | None = None,
    record: bool = False,
) -> Result:
    """Run a preset or a settings file, with `settings` such as `{"model.pb_max_db": 10}` laid over it."""
    arguments = [f"--set={key}={value}" for key, value in _dotted(settings or {}).items()]
    arguments += [f"--out={os.fspath(out)}"] if out else []
    arguments += [] if report else ["--no-report"]
    arguments += [f"--send={os.fspath(send)}"] if send else []
    arguments += [flag for flag, is_on in (("--transmit", transmit), ("--record", record)) if is_on]
    status, output, errors = _call(["run", "--json", *arguments, "--", os.fspath(config)])
    summary = json.loads(output or "{}")
    result = Result(Path(summary["folder"]), summary) if "folder" in summary else None
    if status or result is None:
        raise RunError(summary.get("error") or errors.strip() or f"cipc ended with status {status}.", result)
    sys.stderr.writelines(line for line in errors.splitlines(True) if line.startswith(("Note: ", "warning: ")))
    return result


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat |= _dotted(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = _text(value)
    return flat


def _text(value: Any) -> str:
    if not isinstance(value, list | tuple):
        return str(value)
    items = [str(item) for item in value]
    # A file's name may hold a comma.
    return json.dumps(items) if any(item.lower().endswith(".py") for item in items) else ",".join(items)


def _call(arguments: list[str]) -> tuple[int, str, str]:
    # The child watches its standard input, so a restarted kernel leaves no run behind.
    environment = child_environment() | {"CIPC_LIFELINE": "1"}
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+", errors="replace") as errors:
        command = [*COMMAND, *arguments]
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
