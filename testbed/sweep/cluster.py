"""A sweep's points on Dask. A worker needs cipc installed, and no disk in common with us."""

import logging
import os
import shutil
import tempfile
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import dask
import distributed

from analysis.storage.files import write_bytes
from analysis.storage.manifest import KEY_FILE
from analysis.storage.sweep_store import Row, SweepStore
from configs.errors import Failure
from configs.schema import Settings
from testbed.session.session import Options
from testbed.session.user_files import UserFiles
from testbed.sweep.engines import evaluate, failed

log = logging.getLogger(__name__)

IN_FLIGHT = 1000
CONNECT_SECONDS = 10
Files = dict[str, bytes]


def on_cluster(
    sweep: SweepStore, base: Settings, indices: list[int], scheduler: str | None, workers: int | None, inputs: UserFiles
) -> Generator[Row]:
    """Rows as they finish. Dask runs a lost worker's points again elsewhere."""
    is_iq = sweep.settings.sweep.engine == "iq"
    size = 1 if is_iq else min(max(len(indices) // 100, 1), 50)
    chunks = (indices[start : start + size] for start in range(0, len(indices), size))
    ours, told, cores = version("cipc"), base.model_dump(), os.cpu_count() or 1
    # An IQ run keeps two cores busy by itself.
    local = workers or min(max(cores // 2, 1) if is_iq else cores, len(indices))
    with _connected(scheduler, local) as client:
        waiting: Any = distributed.as_completed(loop=client.loop)
        owed = {}

        def submit(count: int) -> None:
            for chunk in islice(chunks, count):
                choices = [(index, sweep.grid.changes(index)) for index in chunk]
                future = client.submit(_work, ours, told, choices, inputs, pure=False)
                owed[future.key] = chunk
                waiting.add(future)

        submit(IN_FLIGHT)
        for future in waiting:
            try:
                results = future.result()
            except (CancelledError, distributed.comm.CommClosedError):
                raise Failure("The scheduler has gone. Run the same command again to resume.") from None
            except Exception as error:
                results = [(failed(index, error), {}) for index in owed[future.key]]
            for row, files in results:
                _unpack(files, sweep.run_folder(row["point"]))
                yield row
            submit(1)


@contextmanager
def _connected(scheduler: str | None, workers: int) -> Iterator[Any]:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # A failed point brings its own error.
    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
        # TLS with throwaway keys, because anyone who can reach a scheduler can run code on it.
        target = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                security=True,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise Failure(f"Cannot reach the scheduler {scheduler}: {error}") from None
        if not client.nthreads():
            log.info("Waiting for a worker to join the scheduler.")
        yield client


def _work(
    theirs: str, told: dict[str, Any], choices: list[tuple[int, dict[str, Any]]], inputs: UserFiles
) -> list[tuple[Row, Files]]:
    if theirs != version("cipc"):
        raise Failure(f"Version mismatch: the sweep has cipc {theirs}, and a worker has {version('cipc')}.")
    base, results = Settings.model_validate(told), []
    with tempfile.TemporaryDirectory(dir=distributed.get_worker().local_directory) as scratch:
        for index, changes in choices:
            folder = Path(scratch, str(index))
            row = evaluate(base, changes, index, folder, Options(files=inputs))
            files = {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
            results.append((row, files))
    return results


def _unpack(files: Files, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)  # It may hold an unfinished run of this point.
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_bytes(folder / name, data, private=name == KEY_FILE)
