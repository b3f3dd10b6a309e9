import json

from sim import __version__
from tests.promises.numbers import CASES, HERE, computed, recorded

known = {case: result for _, case, result in recorded()}
new = [(case, result) for case in CASES if (result := computed(case)) != known.get(case)]
with (HERE / f"{__version__}.jsonl").open("x", encoding="utf-8") as record:
    record.writelines(json.dumps(pair, separators=(",", ":")) + "\n" for pair in new)
