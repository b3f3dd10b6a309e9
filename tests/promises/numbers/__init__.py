"""What each release computed for small inputs with explicit arguments.

``python -m tests.promises.numbers`` records the running release in a file of its name, a case a
line, without the cases that an earlier release has as they are. Never record a release again.
"""

import io
import json
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from experiments.cli.main import main
from experiments.markets import with_mechanism
from sim import Graphic, Laminar, Market, Partition, Uniform, settle
from tests.support import tied_market

HERE = Path(__file__).parent
OWN = HERE / "own_rules.py"
BUILT_IN = [
    "paper",
    "vcg",
    "always-discount",
    "survival-refund",
    "posted-price:price=clearing",
    "fee:amount=1/2",
    "vesting:period=whole",
    "protection:premium=1/10",
    "withdrawal:penalty=1/4",
]
MECHANISMS = [*BUILT_IN, "half-and-half", "step", "crowding", "cents"]
MATROIDS = {
    "uniform": (Uniform(2), lambda rng: rng.sample("abc", rng.randint(1, 2))),
    "partition": (Partition({"a": 1, "b": 2}), lambda rng: rng.choice("ab")),
    "laminar": (Laminar([("a", 1), (["a", "b"], 2)]), lambda rng: rng.choice("ab")),
    "graphic": (Graphic(), lambda rng: rng.sample("abcd", 2)),
}

RULES = "--alpha 1/4 --gamma 1"
SMALL = f"generated:bidders=8:slots=2 {RULES} --seed 3"
PLAY = "--reps 2 --rounds 3 --warmup 1 --noise 0.1 --min-bid 0.1 --increment 0.01 --jobs 1"
TEAMS = f"{PLAY} --team-size 2"
UNDER_EACH_MECHANISM = [
    f"run options.csv {RULES} --thresholds",
    f"run options.csv {RULES} --reserve 3 --loss 1/2 --boundary reject --bidder ash",
    f"tournament {SMALL} {TEAMS} --seats 2 --strategies truthful,myopic,fickle,jumper,adaptive",
    f"dynamics {SMALL} --rounds 4 --increment 0.01 --advertiser myopic",
    f"dynamics {SMALL} --rounds 4 --increment 0.01 --advertiser fictitious",
    f"hunt no-deficit {RULES} --tries 30 --seed 1 --most-bids 4 --most-slots 2 --jobs 1",
]
FIVE = f"generated:bidders=5:slots=2 {RULES} --seed 1"
COMMANDS = [
    *(
        f"{command} --plugin own_rules.py --mechanism {mechanism}"
        for command in UNDER_EACH_MECHANISM
        for mechanism in MECHANISMS
    ),
    f"run options.csv {RULES} --reserve 1,a=5 --capacity 2 --ties oldest --thresholds",
    f"tournament {SMALL} {TEAMS} --seats 2 --strategies truthful,overbidder,underbidder,shill,"
    "myopic,logit,regret-matching,rebidder,waiter,geometric,one-bid,coalition,ring,planner",
    f"tournament {SMALL} {TEAMS} --seats 2 --fresh --strategies truthful,myopic,empirical,climber",
    f"tournament {SMALL} {TEAMS} --seats 2 --fresh --strategies myopic,logit --mechanism fee",
    f"tournament {SMALL} {TEAMS} --seats 2 --strategies prior,prior-quote,blind",
    f"tournament {SMALL} {TEAMS} --seats 2 --reserve s1=6 --capacity 3 --strategies myopic,jumper",
    f"evolve {SMALL} {TEAMS} --seats 2 --strategies truthful,myopic,one-bid --generations 3",
    f"entry {SMALL} {PLAY} --most 2",
    f"decay {SMALL} {TEAMS} --strategies geometric,coalition",
    f"sweep generated:bidders=8:slots=2 --seed 3 {TEAMS} --alpha 1/4 --gamma 1,2 --reserve 0 "
    "--mechanisms vcg,randomised,posted-price,fee,vesting,protection,withdrawal",
    f"speculate {SMALL} --min-bid 0.1 --steps 50",
    f"nash example-2 {RULES}",
    f"nash {FIVE} --check",
    f"nash {FIVE} --grid 0,5,20",
    f"nash {FIVE} --sequential --grid 0,20",
    f"existence --bidders 2 {RULES} --reps 3 --seed 1 --jobs 1",
    f"bayes generated:bidders=2:slots=1 {RULES} --seed 1 --passes 1 --markets 100",
    f"hunt lemma-4 {RULES} --tries 30 --seed 1 --worst --jobs 1",
    f"hunt lemma-1-response {RULES} --tries 2000 --seed 1 --jobs 1",
    "paper lemma-1-response",
    *(f"run options.csv {RULES} --withdrawals honour --mechanism {rule}" for rule in BUILT_IN),
    f"generate --bidders 6 --slots 3 {RULES} --seed 2",
]


def printed(command):
    # Release 0.2.0's sweep was recorded against its default speculator, which has since changed.
    command += " --speculator coalition" * (command.startswith("sweep") and "--spec" not in command)
    words = [str(HERE / word) if (HERE / word).is_file() else word for word in command.split()]
    as_json = words[0] != "generate"
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        assert main(words + ["--json", "--exact"] * as_json) == 0, err.getvalue()
    return json.loads(out.getvalue(), object_hook=_numbers) if as_json else out.getvalue()


def _numbers(printed):
    """Without the wording, the paths and the clock."""
    return {key: printed[key] for key in printed if key not in ("finding", "notes", "settings")}


def settled(mechanism, matroid):
    """Each bid's result, thresholds and best response, on markets full of ties."""
    inventory, sets = MATROIDS.get(matroid, (None, None))
    lines = []
    for seed in range(8 if inventory else 30):
        market = tied_market(seed, sets=sets)
        market = Market.of(market, market.rules, matroid=inventory) if inventory else market
        outcome = settle(with_mechanism(market.with_rules(mechanism=mechanism), [OWN]))
        for result, curve in zip(outcome, outcome.curves(), strict=True):
            facts = (result.status, result.slot, result.bumped_by, result.payment, result.utility)
            facts += (curve.acceptance, curve.survival, curve.at_survival)
            lines.append([" ".join(map(str, facts)), str(curve.best_response("1/100"))])
    return lines


def recorded():
    """Each release's name, with a case and its result."""
    for path in sorted(HERE.glob("*.jsonl")):
        for line in path.read_text(encoding="utf-8").splitlines():
            yield path.stem, *json.loads(line)


def computed(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return CASES[case]()


CASES = {command: partial(printed, command) for command in COMMANDS} | {
    f"settle {mechanism} {matroid}": partial(settled, mechanism, matroid)
    for mechanism in MECHANISMS
    for matroid in ("slots", *MATROIDS)
}
