"""Print a pip constraint for the lowest release that pyproject.toml allows of each dependency."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["geo"], *extras["cluster"]):
    print(requirement.replace(">=", "=="))
