"""Print each run-time requirement of pyproject.toml at its lowest version, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [own for name, group in project["optional-dependencies"].items() if name != "dev" for own in group]
for requirement in project["dependencies"] + extras:
    if pin := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement):
        print(f"{pin[1]}=={pin[2]}")
