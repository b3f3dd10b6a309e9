import json

from sim import __version__
from tests.promises.numbers import CASES, HERE, computed

lines = [json.dumps([case, computed(case)], separators=(",", ":")) + "\n" for case in CASES]
with (HERE / f"{__version__}.jsonl").open("x", encoding="utf-8") as record:
    record.writelines(lines)
