"""The virtual bench: the whole preset in lock-step, then deadlines when paced at 1 MS/s."""

from measuring import measure_run

run = measure_run(config="virtual-bench")
print(
    f"Lock-step: {run.json['slots']:,} slots in {run.seconds:.0f} s with calibration and report: {run.json['verdict']}"
)
paced = measure_run("bench.paced=true", config="virtual-bench").json
late, invalid = (paced["health"][name] / paced["slots"] for name in ("late_slots", "invalid_slots"))
print(f"Paced: {late:.2%} of {paced['slots']:,} slots missed their deadline, {invalid:.2%} invalid: {paced['verdict']}")
