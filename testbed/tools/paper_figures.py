"""`cipc figures`: the paper's figures, with real runs for their IQ markers."""

import tempfile
from pathlib import Path
from typing import Any

from analysis.figures import page, thresholds, throughput
from analysis.report.html import check_page_path
from analysis.storage.run_reader import read_table
from configs.arrays import Table
from configs.errors import BadInput
from configs.schema import Settings
from testbed.experiment import experiment
from testbed.session.session import Options
from testbed.terminal import progress_bar


def reproduce(out: Path, quick: bool, style: str) -> dict[str, Any]:
    """Write the figures into `out`, and give the summary. `quick` leaves out the IQ runs."""
    if out.is_dir() and not (out / page.NAME).exists() and any(out.glob("fig[2-6].*")):
        raise BadInput(f"{out} holds figures that cipc did not make. Choose another --out.")
    out.mkdir(parents=True, exist_ok=True)
    check_page_path(out / page.NAME)
    with progress_bar("points", thresholds.POINTS + throughput.POINTS) as advance:

        def measure(settings: Settings) -> Table | None:
            table = None if quick else _run(settings)
            advance(1)
            return table

        return page.write(out, [*thresholds.figures(measure), *throughput.figures(measure)], style)


def _run(settings: Settings) -> Table:
    with tempfile.TemporaryDirectory(prefix="cipc-") as folder:
        experiment.run_point(experiment.Experiment(settings), Path(folder), Options())
        return read_table(Path(folder))
