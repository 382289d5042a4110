"""A sweep's points from before format 3, whose `met` asked for less. A verdict is only ever made stricter."""

from typing import Any

from configs.laws.constraint import constraint_weight, xi_floor, xi_needed
from configs.schema import Settings
from configs.wardens import wardens_beyond_t


def is_old(row: dict[str, Any]) -> bool:
    return row["status"] == "complete" and "covertness_xi_needed" not in row


def rejudged(row: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The row with today's verdict, as far as its figures can give that. `settings` are the point's."""
    model = settings.model
    low, high, best, p_c = (
        value if isinstance(value := row.get(name), int | float) else float("nan")
        for name in ("covertness_xi_low", "covertness_xi_high", "best_test_xi", "p_c")
    )
    if high < xi_floor(model.constraint):
        return row | {"covertness": "violated"}
    weight = float(constraint_weight(model.constraint, model.transmit_probability * p_c))
    doubts = (
        low < xi_floor(model.constraint),
        any(f"xi_by_{name}" not in row for name in wardens_beyond_t(settings)),
        # Monte Carlo may have had only the paper's threshold.
        settings.sweep.engine == "montecarlo" and best < xi_needed(model.constraint, model.epsilon, weight),
    )
    return row | {"covertness": "undecided"} if row.get("covertness") == "met" and any(doubts) else row
