"""Print, as constraints for pip, the lowest version that pyproject.toml allows of each library."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["cluster"], *extras["dashboard"]]:
    if bound := re.match(r"([\w-]+).*>=([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
