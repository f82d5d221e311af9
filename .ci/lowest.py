"""Print pip constraints that hold each requirement of pyproject.toml at its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
groups = [project["dependencies"], *project["optional-dependencies"].values()]
pins = set()
for requirement in (requirement for group in groups for requirement in group):
    if floor := re.match(r"([\w.-]+).*?>=\s*([\w.]+)", requirement):
        pins.add(f"{floor[1]}=={floor[2]}")
print("\n".join(sorted(pins)))
