"""A plan or a map in the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table

from analysis.report.headline import lasts_text, map_lines, message_text
from analysis.report.html import number
from analysis.scoring.room_map import MapSummary
from analysis.storage.files import json_safe
from testbed.json_output import print_json
from testbed.planning.summary import PlanSummary


def show_plan(plan: PlanSummary, as_json: bool) -> None:
    """The budget, the forecast, and whether the experiment can work."""
    if as_json:
        print_json(json_safe(plan))
        return
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    if plan["link_budget"]:
        table = Table("link", "metres", "loss, dB", "sent, dBm", "received, dBm", "SNR, dB", box=box.SIMPLE_HEAD)
        for name, link in plan["link_budget"].items():
            levels = link["distance_m"], link["loss_db"], link["sent_dbm"], link["received_dbm"], link["snr_db"]
            table.add_row(name, *(f"{level:.1f}".replace("nan", "–") for level in levels))
        console.print(table)
        console.print("Radiated, dBm:", _listed(plan["radiated_dbm"]))
        console.print("Headroom, dB:", _listed(plan["headroom_db"]))
        console.print(
            "The gains that lie midway between too weak and clipping, as automatic ones do:",
            *(f"\n  {key} = {gain}" for key, gain in plan["gains"].items()),
            sep="",
        )
    if plan["pilot_age_ms"] > 0:
        coherence = (
            f", and the room's coherence time is {plan['coherence_ms']:.3g} ms" if plan["coherence_ms"] > 0 else ""
        )
        console.print(f"Alice's pilot is {plan['pilot_age_ms']:.0f} ms old{coherence}.")
    if plan["inverted_share"] >= 0:
        console.print(f"{plan['inverted_share']:.0%} of her slots should reach Bob within 1 dB of Q.")
    figures = f"xi {number(plan['xi'])}, outage {number(plan['outage'])}, and {plan['bits_per_second']:,.0f} bit/s"
    console.print(f"Expected at Q = {plan['q']:.4g} and R = {plan['rate']:.3g}: {figures}.")
    console.print(
        f"A verdict on single slots needs about {plan['minutes']:.3g} minutes of air time, or {plan['slots']:,} slots."
    )
    console.print(f"Alice lasts: {lasts_text(plan['lasts'])}")
    whole = message_text(plan["message"] | {"unscored": []})
    console.print(f"She sends with a probability of {plan['transmit_probability']:.3g}. {whole}")
    console.print(
        f"Feasible: {'yes' if plan['feasible'] else 'no'}", style=f"bold {'green' if plan['feasible'] else 'red'}"
    )
    for reason in plan["reasons"]:
        console.print(f"  {reason}")
    for note in plan["notes"]:
        console.print(f"Note: {note}")


def show_map(summary: MapSummary, as_json: bool) -> None:
    """How much of the room is covert, each measured run beside the map, and where the plan is."""
    if as_json:
        print_json(json_safe(summary))
        return
    print(*map_lines(summary), sep="\n")
    for run in summary["runs"]:
        print(f"{run['name']}: xi {number(run['xi'])} by {run['warden']}, where the map has {number(run['map_xi'])}.")
    for note in summary["notes"]:
        print(f"Note: {note}")
    print(f"Report: {summary['folder']}/report.html")


def _listed(levels: dict[str, float]) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {level:.1f}" for name, level in levels.items()) + "."
