"""The trends that the paper describes for its Figs. 4 to 6, each checked against the curves."""

from itertools import pairwise

import numpy as np

from analysis.figures.figure import Check, Row

Series = list[list[Row]]


def _ect(rows: list[Row]) -> np.ndarray:
    return np.array([row["ect"] for row in rows])


def _on_grid(rows: list[Row]) -> np.ndarray:
    """Without the places around a curve's own peak."""
    return _ect([row for row in rows if isinstance(row["pa_max_db"], int)])


def _rises(values: np.ndarray) -> bool:
    return bool(values[-1] > values[0] and np.all(np.diff(values) >= -1e-9))


def _peaks(rows: list[Row]) -> bool:
    ect, top = _ect(rows), int(np.argmax(_ect(rows)))
    return _rises(ect[: top + 1]) and _rises(-ect[top:])


def _top(rows: list[Row], x: str) -> str:
    best = max(rows, key=lambda row: row["ect"])
    return f"{best['ect']:.4f} at {best[x]:.1f} dB"


def _ends(series: Series, name: str = "ect") -> str:
    return ", ".join(f"{rows[-1][name]:.4f}" for rows in series)


def fig4(series: Series) -> list[Check]:
    """`series` has a curve for each φ, from the least up."""
    limits = np.array([rows[0]["ect_limit"] for rows in series])
    near = all(0 <= rows[-1]["ect_limit"] - rows[-1]["ect"] < 1e-3 for rows in series)
    return [
        Check(
            "Throughput rises with Pb_max.", all(_rises(_ect(rows)) for rows in series), f"From 0 to {_ends(series)}."
        ),
        Check(
            "It approaches the bound of Corollary 2.",
            near,
            f"The bounds are {_ends(series, 'ect_limit')}, once the corollary's misprinted sign is corrected.",
        ),
        Check("The bound falls as φ grows.", _rises(-limits), f"From {limits[0]:.4f} to {limits[-1]:.4f}."),
    ]


def fig5(series: Series) -> list[Check]:
    """`series` has the truncated scheme's curve, then the conventional one's."""
    truncated, conventional = series
    outages = [row["outage"] for row in conventional[-11::10]]
    return [
        Check(
            "The truncated scheme's throughput rises, then falls.",
            _peaks(truncated),
            f"Its peak is {_top(truncated, 'pb_max_db')}.",
        ),
        Check("The conventional scheme's only rises.", _rises(_ect(conventional)), f"To {_ends([conventional])}."),
        Check(
            "Its outage converges.",
            abs(outages[1] - outages[0]) < 0.002,
            f"It is {outages[0]:.4f} and then {outages[1]:.4f}, across the last 10 dB.",
        ),
        Check(
            "The truncated scheme's best is above the conventional scheme's.",
            bool(_ect(truncated).max() > _ect(conventional).max()),
            f"{_ect(truncated).max():.4f} against {_ect(conventional).max():.4f}.",
        ),
    ]


def fig6(series: Series) -> list[Check]:
    """`series` has those two curves for each ε, from the least up."""
    truncated, conventional = series[::2], series[1::2]
    near = all(abs(a[-1]["ect"] / b[-1]["ect"] - 1) < 0.01 for a, b in zip(truncated, conventional, strict=True))
    ordered = all(
        np.all(_on_grid(high) >= _on_grid(low) - 1e-9) and _ect(high).max() > _ect(low).max()
        for group in (truncated, conventional)
        for low, high in pairwise(group)
    )
    peaks = ", ".join(_top(rows, "pa_max_db") for rows in truncated)
    return [
        Check(
            "The truncated scheme's throughput rises, then falls.",
            all(map(_peaks, truncated)),
            f"Its peaks are {peaks}.",
        ),
        Check("It approaches the conventional scheme's.", near, f"{_ends(truncated)} against {_ends(conventional)}."),
        Check(
            "Throughput rises with ε.",
            ordered,
            "It never falls. The curves meet at a low Pa_max, where the constraint no longer binds.",
        ),
    ]


CLAIMS = {"fig4": fig4, "fig5": fig5, "fig6": fig6}
