"""Print pip constraints that hold each dependency at the lowest version in pyproject.toml."""

import re
import tomllib
from itertools import chain
from pathlib import Path

BOUND = re.compile(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)[^;]*(;.*)?")

config = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
project = config["project"]
requirements = chain(
    config["build-system"]["requires"],
    project["dependencies"],
    *project["optional-dependencies"].values(),
)
for bound in filter(None, map(BOUND.fullmatch, requirements)):
    print(bound.expand(r"\1==\2\3"))
