"""The six metrics, counted from a slot table. No theory enters here."""

import math

import numpy as np

from analysis.metrics.correlation import Correlation, influence_of
from analysis.metrics.intervals import Estimate, product, total, wilson
from configs.arrays import Table

METRICS = ("alpha", "beta", "xi", "p_c", "outage", "ect")
OF_WILLIE = METRICS[:3]


def with_outcomes(rows: Table, rate: float) -> Table:
    """Add the columns that no one node can know: Bob is not told which slots are Alice's."""
    return rows | {"decoded": (rows["pa"] > 0) & (np.log1p(rows["sinr"]) >= rate * np.log(2))}


def valid_rows(table: Table) -> Table:
    """The table without its invalid slots."""
    if not table or table["valid"].all():
        return table
    return {name: column[table["valid"]] for name, column in table.items()}


def aimed_at(rows: Table) -> np.ndarray:
    """The power with which Alice meant to reach Bob in each slot. Under inversion it is Q."""
    return np.asarray(rows["pa"] * rows.get("g_ab_pred", rows["g_ab_est"]))


def signal_is_missing(rows: Table, q: float) -> bool:
    """Whether Bob surely got under half of the signal that he should have, on average over Alice's slots.

    At a low enough rate the capacity test cannot tell, because the noise in his estimate passes it.
    """
    spare = (rows["arrived"] - 0.5 * aimed_at(rows) / q)[rows["pa"] > 0] if rows else np.empty(0)
    return len(spare) >= 30 and bool(spare.mean() + 4 * spare.std() / np.sqrt(len(spare)) < 0)


def events(rows: Table) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each counted metric, its hits and its trials, slot by slot. Without Willie, his have no trials."""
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
    return count_events(events(rows))


def count_events(pairs: dict[str, tuple[np.ndarray, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.array([np.count_nonzero(flags) for flags in pair]) for name, pair in pairs.items()}


def count_on(counts: dict[str, np.ndarray], rows: Table) -> dict[str, np.ndarray]:
    """`counts` with those of some more rows added."""
    return {name: counts[name] + more for name, more in count(rows).items()}


def design_effects(rows: Table, correlation: Correlation) -> dict[str, float]:
    """For each metric, how many of these slots are worth one independent slot."""
    counted = events(rows)
    influence = {name: influence_of(*event) for name, event in counted.items()}
    p_c, outage = (hits.sum() / max(trials.sum(), 1) for hits, trials in (counted["p_c"], counted["outage"]))
    influence["xi"] = influence["alpha"] + influence["beta"]
    influence["ect"] = (1 - outage) * influence["p_c"] - p_c * influence["outage"]
    return {name: correlation.design_effect(influence[name]) for name in METRICS}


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


def residual_of(rows: Table, q: float) -> np.ndarray:
    """The power that Bob was left with in each slot. A run that began in format 1 tells it only for Alice's."""
    return rows["residual"] if "residual" in rows else q / np.maximum(rows["sinr"], 1e-30)
