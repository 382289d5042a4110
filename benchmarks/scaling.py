"""Time, and each process's peak memory, for a run and for one ten times as long."""

from measuring import measure_run

for slots in (80_000, 800_000):
    run = measure_run(f"run.slots={slots}")
    peaks = ", ".join(f"{name} {peak:.0f}" for name, peak in run.peak_mb.items())
    print(f"{slots:,} slots: {run.seconds:.1f} s, {run.json['verdict']}; peak MB: {peaks}", flush=True)
