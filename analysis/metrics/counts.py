"""The six metrics, counted from a slot table. No theory enters here."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.crosstab import Crosstab
from analysis.metrics.intervals import Estimate, product, total, wilson
from analysis.storage.columns import Column, LazyColumn, Rows, lazy
from configs.arrays import Flags, Table

METRICS = ("alpha", "beta", "xi", "p_c", "outage", "ect")
OF_WILLIE = METRICS[:3]
# The columns that the metrics are counted from.
OUTCOMES = ("sent", "truncated", "alarm", "decoded")


def with_outcomes(rows: Table, rate: float) -> Table:
    """Add the columns that no one node can know: Bob is not told which slots are Alice's."""
    return rows | {"decoded": (rows["pa"] > 0) & (np.log1p(rows["sinr"]) >= rate * np.log(2))}


def valid_rows(table: Table) -> Table:
    """The table without its invalid slots."""
    if not table or table["valid"].all():
        return table
    return {name: column[table["valid"]] for name, column in table.items()}


def subset(rows: Rows, mask: LazyColumn) -> dict[str, LazyColumn]:
    """The rows for which `mask` is true."""
    return {name: column[mask] for name, column in rows.items()}


def aimed_at(rows: Rows) -> LazyColumn:
    """The power with which Alice meant to reach Bob in each slot. Under inversion it is Q."""
    return lazy(rows["pa"] * rows.get("g_ab_pred", rows["g_ab_est"]))


def signal_is_missing(rows: Rows, q: float) -> bool:
    """Whether Bob surely got under half of the signal that he should have, on average over Alice's slots.

    At a low enough rate the capacity test cannot tell, because the noise in his estimate passes it.
    """
    if not rows:
        return False
    spare = (rows["arrived"] - 0.5 * aimed_at(rows) / q)[rows["pa"] > 0]
    return len(spare) >= 30 and (mean := spare.mean()) < 0 and mean + 4 * spare.std() / math.sqrt(len(spare)) < 0


def events(rows: Table) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each counted metric, the rows that are its hits and its trials. Without Willie, his have no trials."""
    sent = rows["sent"]
    alarm, watched = rows.get("alarm", sent), "alarm" in rows
    return {
        "alpha": (alarm & ~sent & watched, ~sent & watched),
        "beta": (~alarm & sent & watched, sent & watched),
        "p_c": (~rows["truncated"], np.ones_like(sent)),
        "outage": (~rows["decoded"] & sent, sent),
    }


def count(rows: Table) -> dict[str, np.ndarray]:
    """Hits and trials, as pairs that can be added up over batches."""
    if not rows:
        return {name: np.zeros(2, int) for name in ("alpha", "beta", "p_c", "outage")}
    return _count_events(rows, np.count_nonzero)


def tabulate(rows: Mapping[str, Column], correlation: Correlation) -> Crosstab:
    """The slots by their outcomes, from one pass."""
    return Crosstab({name: rows[name] for name in OUTCOMES if name in rows}, correlation)


def count_in(table: Crosstab) -> dict[str, np.ndarray]:
    """As `count`, for the slots that `tabulate` has been through."""
    return _count_events(table.cells, table.count)


def _count_events(rows: Table, slots_in: Callable[[Flags], Any]) -> dict[str, np.ndarray]:
    return {name: np.array([slots_in(flags) for flags in pair]) for name, pair in events(rows).items()}


def count_on(counts: dict[str, np.ndarray], rows: Table) -> dict[str, np.ndarray]:
    """`counts` with those of some more rows added."""
    return {name: counts[name] + more for name, more in count(rows).items()}


def design_effects(rows: Mapping[str, Column], correlation: Correlation) -> dict[str, float]:
    """For each metric, how many of these slots are worth one independent slot."""
    return design_effects_in(tabulate(rows, correlation))


def design_effects_in(table: Crosstab) -> dict[str, float]:
    """The same, for the slots that `tabulate` has been through."""
    counted = events(table.cells)
    influence = {name: table.influence(*event) for name, event in counted.items()}
    p_c, outage = table.fraction(*counted["p_c"]), table.fraction(*counted["outage"])
    influence["xi"] = influence["alpha"] + influence["beta"]
    influence["ect"] = (1 - outage) * influence["p_c"] - p_c * influence["outage"]
    return {name: table.design_effect(influence[name]) for name in METRICS}


def estimates(
    counts: dict[str, np.ndarray], rate: float, effects: dict[str, float] | None = None
) -> dict[str, Estimate]:
    """The six metrics. Without the `effects` that `design_effects` gives, the slots are taken to be independent."""
    effects = effects or dict.fromkeys(METRICS, 1.0)

    def share(name: str, within: str) -> Estimate:
        hits, trials = counts[name].tolist()
        return wilson(hits, trials, effects[within])

    found = {name: share(name, name) for name in counts}
    found["xi"] = total(share("alpha", "xi"), share("beta", "xi"))
    found["ect"] = product(share("outage", "ect").complement(), share("p_c", "ect")).scaled(rate)
    for name, most in (("xi", 2.0), ("ect", rate)):
        if math.isinf(effects[name]) and not math.isnan(found[name].measured):
            found[name] = Estimate(found[name].measured, 0.0, most)
    return {name: found[name] for name in METRICS}


def residual_of(rows: Rows, q: float) -> LazyColumn:
    """The power that Bob was left with in each slot. Without its own column, that holds only for Alice's."""
    return rows["residual"] if "residual" in rows else lazy(q / np.maximum(rows["sinr"], 1e-30))
