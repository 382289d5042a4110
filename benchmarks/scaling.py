"""Time, and each process's peak memory, as a run grows; and the report of a million slots."""

import tempfile

from measuring import CIPC, measure, measure_run

for slots in (80_000, 800_000):
    run = measure_run(f"run.slots={slots}")
    peaks = ", ".join(f"{name} {peak:.0f}" for name, peak in run.peak_mb.items())
    print(f"{slots:,} slots: {run.seconds:.1f} s, {run.json['verdict']}; peak MB: {peaks}", flush=True)

with tempfile.TemporaryDirectory() as folder:
    # A slot's row is the same at any n, so a small one makes the table sooner.
    measure(CIPC, "run", "--no-report", "--out", folder, "--set=run.slots=1000000", "--set=frame.n=64")
    report = measure(CIPC, "report", folder)
    print(f"The report of 1,000,000 slots: {report.seconds:.1f} s, {report.peak_mb['supervisor']:.0f} MB")
