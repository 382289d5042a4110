"""What a script or a notebook calls. docs/python.md describes each."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeGuard

from testbed.notebook.child import RunError, ask, command
from testbed.notebook.results import Comparison, Result, Sweep, Theory

AnyPath = str | os.PathLike[str]


def run(
    config: AnyPath = "truncated",
    settings: Mapping[str, Any] | None = None,
    *,
    out: AnyPath | None = None,
    report: bool = True,
    transmit: bool = False,
    send: AnyPath | None = None,
    record: bool = False,
    record_raw: bool = False,
) -> Result:
    """Run a preset or a settings file, with `settings` such as `{"model.pb_max_db": 10}` laid over it.

    If `out` already holds this very run, that is given back.
    """
    flags = {"out": out, "send": send, "no-report": not report, "transmit": transmit, "reuse": True}
    flags |= {"record": record, "record-raw": record_raw}
    summary, complaint = command("run", *_arguments(config, settings, flags))
    result = Result(Path(summary["folder"]), summary) if "folder" in summary else None
    if complaint or result is None:
        raise RunError(complaint or "", result)
    return result


def run_sweep(
    config: AnyPath = "truncated",
    vary: Mapping[str, Any] | Iterable[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    engine: str | None = None,
    out: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    transmit: bool = False,
) -> Sweep:
    """Run every combination in `vary`, such as `{"model.phi": [0.01, 0.1]}`. The same call again resumes it."""
    if isinstance(vary, Mapping):
        vary = [f"{key}={_values(values)}" for key, values in _dotted(vary).items()]
    axes = [f"--vary={axis}" for axis in ([vary] if isinstance(vary, str) else vary or ())]
    flags = {"engine": engine, "out": out, "workers": workers, "scheduler": scheduler, "transmit": transmit}
    summary, complaint = command("sweep", *axes, *_arguments(config, settings, flags))
    result = Sweep(Path(summary["folder"]), summary) if "folder" in summary else None
    if complaint or result is None:
        raise RunError(complaint or "", result)
    return result


def theory(config: AnyPath = "truncated", settings: Mapping[str, Any] | None = None) -> Theory:
    """The design, and what theory predicts for it as n → ∞."""
    return Theory(**ask("theory", os.fspath(config), _overrides(settings)))


def load(folder: AnyPath) -> Result | Sweep:
    """A stored run or sweep, scored afresh. It writes nothing, and runs no code from the folder."""
    path = Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111  (pathlib raises for an unknown user)
    return (Sweep if (path / "sweep.json").exists() else Result)(path, ask("summary", str(path)))


def compare(*runs: Result | AnyPath | Iterable[Result | AnyPath], out: AnyPath | None = None) -> Comparison:
    """Two or more runs side by side, each a result or a folder. With `out`, it also writes their page there."""
    flat: list[Any] = [each for run in runs for each in (run if _is_several(run) else [run])]
    if any(isinstance(each, Sweep | Theory) for each in flat):
        raise RunError("compare takes runs. To compare schemes across a sweep, vary model.scheme in that sweep.")
    if len(flat) < 2:
        raise RunError("compare needs two runs or more.")
    folders = [os.path.expanduser(each.checked_folder() if isinstance(each, Result) else each) for each in flat]  # noqa: PTH111
    summaries, notes = ask("comparison", folders, out and os.path.expanduser(out))  # noqa: PTH111
    return Comparison([Result(Path(summary["folder"]), summary) for summary in summaries], notes)


def _is_several(value: Any) -> TypeGuard[Iterable[Any]]:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _arguments(config: AnyPath, settings: Mapping[str, Any] | None, flags: dict[str, Any]) -> list[str]:
    given = {name: value for name, value in flags.items() if value is not None and value is not False and value != ""}
    words = [f"--{name}" if value is True else f"--{name}={_text(value)}" for name, value in given.items()]
    return ["--json", *words, *(f"--set={override}" for override in _overrides(settings)), "--", os.fspath(config)]


def _overrides(settings: Mapping[str, Any] | None) -> list[str]:
    return [f"{key}={_text(value)}" for key, value in _dotted(settings or {}).items()]


def _dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        flat |= _dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return flat


def _text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if not isinstance(value, list | tuple):
        return str(value)
    items = [f"[{_text(item)}]" if isinstance(item, list | tuple) else _text(item) for item in value]
    # A file's name may hold a comma.
    return json.dumps(items) if any(item.lower().endswith(".py") for item in items) else ",".join(items)


def _values(values: Any) -> str:
    """Those of one varied key: a list, an array or a range, or text as `--vary` takes it."""
    if not _is_several(values):
        return _text(values)
    return json.dumps([_text(value) for value in values])
