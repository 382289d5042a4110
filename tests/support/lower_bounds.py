"""Prints pip constraints that hold each of cipc's own dependencies at its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
extras = [line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines]
for line in project["dependencies"] + extras:
    print("==".join(re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", line).groups()))
