"""Print the requirements of the build, the package and some extras, each at its lowest version.

Usage: python scripts/lowest.py EXTRA...
"""

import re
import sys
import tomllib
from itertools import chain
from pathlib import Path

config = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
project = config["project"]
requirements = chain(
    config["build-system"]["requires"],
    project["dependencies"],
    *(project["optional-dependencies"][extra] for extra in sys.argv[1:]),
)
for requirement in requirements:
    if not requirement.startswith("ehvi["):
        print(re.sub(r"^([^;]*?)>=", r"\1==", requirement))
