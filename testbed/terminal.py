"""What the terminal shows."""

import logging
import math
import os
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from analysis.metrics.counts import OF_WILLIE
from analysis.report.headline import (
    EMULATED,
    array_bound_text,
    best_placed_text,
    covertness_colour,
    covertness_text,
    covertness_verdict,
    lasting_lines,
    lasts_text,
)
from analysis.report.html import number
from analysis.scoring.summary import RunSummary, SweepSummary, TheorySummary
from analysis.storage.files import StreamedList, json_safe
from nodes.radios.base import Finding
from testbed.json_output import print_json

log = logging.getLogger(__name__)

COLOURS = {"agrees": "green", "inconclusive": "yellow", "disagrees": "red"}
COLOURS |= {"met": "green", "undecided": "yellow", "violated": "red"}
MASKS = {"pb_max": "the AN", "jammer_power_max": "the jammer"}
EXIT_STATUS = {"complete": 0, "failed": 1, "interrupted": 130}


@contextmanager
def progress_bar(unit: str, total: int, done: int = 0, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each number done. It draws on standard error, where that is a terminal."""
    console = Console(stderr=True)
    if not (shown and console.is_terminal):
        yield lambda _: None
        return

    from rich import progress

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), unit, progress.TimeRemainingColumn(), "left")
    with progress.Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(unit, total=total, completed=done)
        yield lambda count: bar.advance(task, count)


def show_summary(summary: RunSummary, as_json: bool) -> None:
    """A run's metrics, verdict and notes."""
    if summary["status"] == "failed":
        log.error(f"{summary['error']}")
    if summary["file"] and not summary["file"]["arrived"]:
        log.error(f"{summary['file']['text']}")
    if as_json:
        print_json(json_safe(summary))
        return
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    table = Table("metric", "measured", "95% interval", "theory", "limit", "", box=box.SIMPLE_HEAD)
    for name, m in summary["metrics"].items():
        interval = f"{number(m['low'])} to {number(m['high'])}"
        verdict = m["verdict"] if summary["covertness"]["has_warden"] or name not in OF_WILLIE else "not measured"
        table.add_row(name, number(m["measured"]), interval, number(m["theory"]), number(m["limit"]), verdict)
        if name == "outage":
            table.add_row("block error, approx.", "", "", number(summary["normal_block_error"]))
    for share, q in summary["sinr"]["quantiles_db"].items() if summary["sinr"] else ():
        measured, low, high, theory = (f"{db:.2f}" for db in (q["measured"], q["low"], q["high"], q["theory"]))
        table.add_row(f"SINR {float(share):.0%}, dB", measured, f"{low} to {high}", theory, "", q["verdict"])
    for name, coded in (("goodput", summary["goodput"]), ("block errors", summary["block_errors"])):
        if coded:
            table.add_row(name, number(coded["measured"]), f"{number(coded['low'])} to {number(coded['high'])}")
    console.print(table)
    for line in _about_wardens(summary):
        console.print(line)
    if "numerical" in summary["theory_basis"]:
        console.print(f"Theory is for {summary['theory_basis']}.")
    if summary["file"] and summary["file"]["arrived"]:
        console.print(summary["file"]["text"])
    for line in _about_air(summary):
        console.print(line)
    speed = f", at {summary['samples_per_second'] / 1e6:.3g} MS/s" if summary["samples_per_second"] > 0 else ""
    console.print(
        f"{summary['status'].capitalize()}: {summary['valid_slots']:,} valid slots of {summary['slots']:,} "
        f"on {summary['medium']}{speed}."
    )
    console.print(f"Verdict: {summary['verdict']}", style=f"bold {COLOURS[summary['verdict']]}")
    covertness = summary["covertness"]
    console.print(
        f"Covertness: {covertness_verdict(covertness)}", style=f"bold {COLOURS[covertness_colour(covertness)]}"
    )
    console.print(f"  {covertness_text(covertness, summary['message'])}")
    if lasting := lasting_lines(summary):
        console.print(f"Alice lasts: {lasting[0]}", style="bold")
        console.print(f"  {lasting[1]}")
    for note in summary["notes"]:
        console.print(f"Note: {note}")
    if summary["status"] in ("interrupted", "failed") and summary["slots"] and summary["resumable"]:
        console.print(f"To go on: cipc run --resume {shlex.quote(summary['folder'])}")
    page = Path(summary["folder"]) / "report.html"
    console.print(f"Report: {page}" if page.exists() else f"Folder: {page.parent}")


def _about_wardens(summary: RunSummary) -> Iterator[str]:
    for name, warden in summary["wardens"].items():
        xi, best = warden["metrics"]["xi"], warden["covertness"]
        yield (
            f"{name} alone: xi {number(xi['measured'])} against theory's {number(xi['theory'])} ({warden['verdict']}), "
            f"and {number(best['xi'])} by his best, {best['warden']}."
        )
    if (
        len(shown := {n: d for n, d in summary["detectors"].items() if n.partition(":")[0] not in summary["wardens"]})
        > 1
    ):
        title = "xi in collusion:" if summary["wardens"] else "xi by warden:"
        yield f"{title} " + ", ".join(f"{name} {number(d['xi'])}" for name, d in shown.items())
    if summary["best_placed"]:
        yield best_placed_text(summary["best_placed"])
    if summary["array_bound"] is not None:
        yield array_bound_text(summary["array_bound"])


def _about_air(summary: RunSummary) -> Iterator[str]:
    for capture in summary["captures"]:
        alone = f" By itself its best warden has xi = {number(capture['alone']['xi'])}." if capture["alone"] else ""
        yield (
            f"{capture['name']}: {capture['scored_slots']:,} slots scored of the {capture['covered_slots']:,} that it "
            f"covers, with noise_w = {capture['noise_w']:.3g} and lambda_aw = {capture['lambda_aw']:.3g}.{alone}"
        )
    if (
        (physical := summary["physical"])
        and (powers := physical["powers"])
        and physical["bits_per_second"]["measured"] >= 0
    ):
        masks = (f" and {what} at up to {powers[key]['dbm']:.1f} dBm" for key, what in MASKS.items() if key in powers)
        yield (
            f"{physical['bits_per_second']['measured']:,.0f} bit/s in slots without outage, with Q at "
            f"{powers['q']['dbm']:.1f} dBm{''.join(masks)}."
        )
    if (room := summary["room"]) and (health := summary["health"]):
        age_ms, share = health["pilot_age_ms"], health["inverted_share"]
        landed = f", and {share:.0%} of her slots reached Bob within 1 dB of Q" if share >= 0 else ""
        yield f"Alice's pilot was {age_ms:.0f} ms old{landed}."
        paper = ", ".join(f"{name} {number(room['paper'][name])}" for name in ("xi", "outage"))
        yield f"Theory uses each slot's measured gains. From their means alone, the paper predicts {paper}."


def show_sweep(summary: SweepSummary, as_json: bool) -> None:
    """How far a sweep has got, and where its results are."""
    for failure in summary["failed"][:10]:
        log.error(f"point {failure['point']}: {failure['error']}")
    if as_json:
        print_json(json_safe(summary))
        return
    if summary["status"] != "failed":
        print(f"{summary['status'].capitalize()}: {summary['complete']:,} of {summary['points']:,} points.")
    if summary["failed"]:
        print(f"{len(summary['failed']):,} of {summary['points']:,} points failed.")
    scopes = ["for the whole message"] * summary["of_messages"] + [EMULATED] * summary["emulated"]
    print(
        ", ".join(["Covertness", *scopes]) + ":",
        ", ".join(f"{verdict} at {count:,}" for verdict, count in summary["covertness"].items()),
        "points.",
    )
    for note in summary["notes"]:
        print(f"Note: {note}")
    print(f"Table: {summary['folder']}/sweep.csv\nReport: {summary['folder']}/report.html")


def show_theory(summary: TheorySummary, as_json: bool) -> None:
    """The design, its limits as n → ∞, and the notes."""
    if as_json:
        print_json(json_safe(summary))
        return
    figures = {name: value for name, value in summary.items() if name not in ("n", "metrics_n")}
    print(*(f"{name:20} {value:.6g}" for name, value in figures.items() if isinstance(value, float)), sep="\n")
    if math.isfinite(summary["metrics_n"]):
        print(f"These are for n = {summary['n']:,}: as n → ∞, Willie never errs.")
    elif math.isfinite(summary["n"]):
        print(f"xi_best and all below are for n = {summary['n']:,}, and alpha, beta, xi, outage and ect for n → ∞.")
    covertness, best = summary["covertness"], summary["best_test"]
    misses = " and ".join(f"{beta:.4g} at alpha = {alpha}" for alpha, beta in best["beta_at_alpha"].items())
    print(f"Willie's best test misses {misses}.")
    if best["kl_bound"] >= 0:
        print(
            f"The KL divergence is {best['kl_divergence']:.4g} nats, which keeps xi at {best['kl_bound']:.4g} or more."
        )
    print(f"Theory is for {summary['theory_basis']}.")
    print(f"Covertness: {covertness['verdict']} in theory. {covertness_text(covertness, summary['message'])}")
    print(f"Alice lasts: {lasts_text(summary['lasts'])}")
    for note in summary["notes"]:
        print(f"Note: {note}")


def show_figures(summary: dict[str, Any], as_json: bool) -> None:
    """Whether each of the paper's claims holds."""
    if as_json:
        print_json(json_safe(summary))
        return
    for check in summary["checks"]:
        print(check["figure"], "holds" if check["holds"] else "FAILS", check["claim"], check["evidence"])
    print(f"Page: {summary['page']}")


def exit_status(summary: RunSummary, check: bool, require_covert: bool) -> int:
    """The status with which a command that made this run ends, given its flags `--check` and `--require-covert`."""
    has_failed = (
        (summary["file"] is not None and not summary["file"]["arrived"])
        or (check and summary["verdict"] != "agrees")
        or (require_covert and summary["covertness"]["verdict"] != "met")
    )
    return EXIT_STATUS[summary["status"]] or int(has_failed)


def open_page(url: str) -> None:
    """Without a screen Python would start a text browser, which takes over the terminal."""
    if sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        command = [sys.executable, "-P", "-m", "webbrowser", "-t", url]
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)


def show_findings(findings: list[Finding], as_json: bool) -> None:
    """What was checked, a line each."""
    if as_json:
        print_json(json_safe({"ok": all(ok for ok, _ in findings), "findings": [f._asdict() for f in findings]}))
        return
    for ok, text in findings:
        print("ok   " if ok else "FAULT", text)


def show_cancellation(result: dict[str, Any], as_json: bool) -> None:
    """What `cipc cancel` found."""
    if as_json:
        print_json(result)
        return
    print(f"Delay: {result['delay']:,} samples. {result['samples']:,} match, and {result['scored']:,} are scored.")
    print(f"Cancellation: {result['linear_db']:.1f} dB linear, {result['nonlinear_db']:.1f} dB nonlinear.")
    if steady := result["steady"]:
        print(
            f"In the steady part, {steady['samples']:,} samples from sample {steady['first']:,}: "
            f"{steady['linear_db']:.1f} dB linear, {steady['nonlinear_db']:.1f} dB nonlinear."
        )
    print(
        f"So phi is at most {(steady or result)['phi']:.2g} of the received power. That includes the receiver's noise."
    )
    for note in result["notes"]:
        print(f"Note: {note}")
    if result["plot"]:
        print(f"Plot: {result['plot']}")


def show_powers(result: dict[str, Any], as_json: bool) -> None:
    """What `cipc radiometer` found."""
    power = result["power"]
    if as_json:
        values = StreamedList(None if math.isnan(value) else value for value in map(float, power))
        print_json(result | {"power": values})
        return
    rate = f" at {result['sample_rate']:,.0f} a second" if result["sample_rate"] else ""
    print(f"{result['format']}: {result['samples']:,} samples{rate}, in {len(power):,} blocks of {result['n']:,}.")
    if not np.isnan(power).all():
        mean = np.mean(power, where=~np.isnan(power))
        print(f"Power: least {np.nanmin(power):.6g}, mean {mean:.6g}, greatest {np.nanmax(power):.6g}.")
    for note in result["notes"]:
        print(f"Note: {note}")
    if result["plot"]:
        print(f"Plot: {result['plot']}")
