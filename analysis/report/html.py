"""Filling in a page. Every value is escaped."""

import math
import os
from pathlib import Path
from typing import Any

from analysis.report import headline
from analysis.storage.files import first_bytes, write_text
from configs.building import scenario_of
from configs.errors import BadInput
from configs.parsing.toml_writer import toml_value
from configs.schema import ROLES, Settings


def number(value: Any) -> str:
    """A value as a page or the terminal shows it. What is missing is a dash."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool | str):
        return str(value)
    if isinstance(value, int):
        return f"{value:,}"
    if value == 0 or 0.01 <= abs(value) < 100:
        return f"{value:.4f}"
    return f"{value:.3g}" if abs(value) < 1 else f"{value:.5g}"


def brief(value: float) -> str:
    """To three figures, with no exponent for a large value. What is missing is a dash."""
    if math.isnan(value):
        return "–"
    return f"{value:.3g}" if abs(value) < 999 else f"{float(f'{value:.3g}'):,.0f}"


def listed(settings: Settings) -> dict[str, str]:
    """The settings that bear on a result, as they would be typed."""
    read, values = scenario_of(settings).read, settings.flat()
    # These tables are shown only where the run has read a value from them.
    tables = ("bench.", "room.", *(f"radio.{role}." for role in ROLES))
    idle = [table for table in tables if not any(key.startswith(table) and values.get(key) is not None for key in read)]
    idle += [] if settings.jammer.is_on else ["jammer."]
    idle += ["network."] if settings.sweep.vary else ["network.", "sweep."]
    return {key: toml_value(v) for key, v in values.items() if v is not None and not key.startswith(tuple(idle))}


def check_page_path(path: Path) -> None:
    """A page may replace only a page of ours, which can be made again."""
    if not path.parent.is_dir():
        raise BadInput(f"There is no folder {path.parent} for {path.name}.")
    if os.path.lexists(path) and b"<title>cipc: " not in first_bytes(path, 1000):
        raise BadInput(f"{path} exists, and is not a cipc page. Choose another --out.")


def write_page(path: Path, template: str, **values: Any) -> None:
    """Fill in one of the templates, and write it."""
    import jinja2  # A run without a report does not wait for it to load.

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    pages.filters |= {"number": number, "brief": brief}
    pages.filters |= {
        "covertness_verdict": headline.covertness_verdict,
        "covertness_colour": headline.covertness_colour,
        "covertness_text": headline.covertness_text,
        "best_placed_text": headline.best_placed_text,
        "array_bound_text": headline.array_bound_text,
        "lasting_lines": headline.lasting_lines,
    }
    write_text(path, pages.get_template(template).render(**values))
