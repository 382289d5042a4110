"""The six metrics, counted from a slot table. No theory enters here."""

import numpy as np

from analysis.metrics.intervals import Estimate, product, total, wilson
from configs.arrays import Table

METRICS = ("alpha", "beta", "xi", "p_c", "outage", "ect")


def with_outcomes(rows: Table, rate: float) -> Table:
    """Add the columns that no one node can know: Bob is not told which slots are Alice's."""
    return rows | {"decoded": (rows["pa"] > 0) & (np.log1p(rows["sinr"]) >= rate * np.log(2))}


def valid_rows(table: Table) -> Table:
    """The table without its invalid slots."""
    if not table or table["valid"].all():
        return table
    return {name: column[table["valid"]] for name, column in table.items()}


def signal_is_missing(rows: Table) -> bool:
    """Whether Bob surely got under half of the signal that he should have, on average over Alice's slots.

    His meter cannot tell: it reads Q / (Q + noise) from silence, which passes a low enough rate.
    """
    arrived = rows["arrived"][rows["pa"] > 0] if rows else np.empty(0)
    return len(arrived) >= 30 and bool(arrived.mean() + 4 * arrived.std() / np.sqrt(len(arrived)) < 0.5)


def events(rows: Table) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each counted metric, its hits and its trials, slot by slot."""
    sent, alarm = rows["sent"], rows["alarm"]
    return {
        "alpha": (alarm & ~sent, ~sent),
        "beta": (~alarm & sent, sent),
        "p_c": (~rows["truncated"], np.ones_like(sent)),
        "outage": (~rows["decoded"] & sent, sent),
    }


def count(rows: Table) -> dict[str, np.ndarray]:
    """Hits and trials, as pairs that can be added up over batches."""
    if not rows:
        return {name: np.zeros(2, int) for name in ("alpha", "beta", "p_c", "outage")}
    return {name: np.array([np.count_nonzero(flags) for flags in pair]) for name, pair in events(rows).items()}


def count_on(counts: dict[str, np.ndarray], rows: Table) -> dict[str, np.ndarray]:
    """`counts` with those of some more rows added."""
    return {name: counts[name] + more for name, more in count(rows).items()}


def estimates(counts: dict[str, np.ndarray], rate: float) -> dict[str, Estimate]:
    """The metrics, for independent slots."""
    alpha, beta, p_c, outage = (wilson(*counts[name].tolist()) for name in ("alpha", "beta", "p_c", "outage"))
    ect = product(outage.complement(), p_c).scaled(rate)
    return {"alpha": alpha, "beta": beta, "xi": total(alpha, beta), "p_c": p_c, "outage": outage, "ect": ect}
