"""Several wardens, of whom the best placed decides each slot. They are told their true gains, so this is a bound, and
takes no part in the verdict.
"""

import numpy as np

from analysis.metrics.correlation import Correlation
from analysis.metrics.crosstab import Crosstab
from analysis.scoring.summary import Bound
from analysis.storage.columns import Rows, mapped
from analysis.theory.bounds import best_placed_error
from configs.arrays import Flags, Reals
from configs.laws_in_use import power_rule
from configs.schema import Settings


def best_placed(wardens: list[Rows], settings: Settings, correlation: Correlation) -> Bound | None:
    """From the rows of each, over the slots in which Alice may send. None where theory has no such bound."""
    rows, model, rule = wardens[0], settings.model, power_rule(settings)
    if "g_aw" not in rows or (theory := best_placed_error(settings)) is None:
        return None

    def alarm(g_ab: Reals, *columns: Reals) -> Flags:
        """Each threshold that lies between the least with her and the most without is as good. He takes the middle."""
        t, g_aw, g_bw = np.reshape(columns, (3, len(wardens), -1))
        tau = model.noise_w + (rule.power(g_ab) * g_aw + (model.pb_min + model.pb_max) * g_bw) / 2
        return np.asarray(np.take_along_axis(t > tau, np.argmax(g_aw / g_bw, axis=0)[None], axis=0)[0])

    alarms = mapped(alarm, rows["g_ab_est"], *(each[name] for name in ("t", "g_aw", "g_bw") for each in wardens))
    table = Crosstab({"sent": rows["sent"], "truncated": rows["truncated"], "alarm": alarms}, correlation)
    sent, raised = table.cells["sent"], table.cells["alarm"]
    silent = ~sent & ~table.cells["truncated"]
    return Bound(**table.sum_of_shares((raised & silent, silent), (~raised & sent, sent)).interval(), theory=theory)
