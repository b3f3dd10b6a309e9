"""``bumpsim paper``: its JSON, its folder and users' online rules."""

import pytest

from experiments import load

RULES = """
from experiments.paper import OnlineRule

class Doubling(OnlineRule):
    def __call__(self, held, bid):
        return bid >= 2 * held
"""


@pytest.mark.slow
def test_witnesses_replay_from_the_folder(cli, tmp_path):
    claims = ["proposition-1", "example-7", "theorem-3", "conjecture"]
    answer = cli("paper", *claims, "--tries", 20, "--json", "--exact", "--out", tmp_path).json
    assert [(claim["id"], claim["verdict"]) for claim in answer["claims"]] == list(
        zip(claims, ["refuted", "corrected", "holds", "refuted"], strict=True)
    )
    witness = answer["claims"][0]["witness"]
    totals = cli("run", tmp_path / "proposition-1.csv", "--json", "--exact").json["totals"]
    assert (witness["gamma"], witness["value"]) == ("4", totals["efficiency"])
    assert answer["claims"][2]["witness"] is None
    assert answer["claims"][3]["witness"]["deviation"].keys() == {"bidder", "bid", "slots"}
    review = load(tmp_path)
    assert review.to_json(exact=True) == answer
    assert all((tmp_path / f"{stem}.csv").exists() for stem in review.parts["log"].dropna())
    assert (tmp_path / "figure-1.pdf").exists()


def test_a_few_claims_are_shown_in_full_and_many_in_brief(cli):
    one = cli("paper", "example-2").out
    assert one.startswith("example-2: corrected.")
    assert "The witness against example-2" in one
    many = cli("paper", *(f"example-{number}" for number in (1, 2, 5, 6))).out
    assert many.startswith("Of 4 claims, 3 hold, 1 corrected.")
    assert "witness against" not in many


def test_outside_the_region_nothing_applies(cli):
    ran = cli("paper", "--alpha", "0.5", "--json")
    assert {claim["verdict"] for claim in ran.json["claims"]} == {"not applicable"}
    assert "warning" in ran.err
    assert cli("paper", "lemma-3", "--alpha", "0.5").out.startswith("lemma-3: not applicable.")


def test_the_adversary_plays_a_users_rule(cli, tmp_path):
    plugin = tmp_path / "rules.py"
    plugin.write_text(RULES)
    part = cli("paper", "theorem-3", "--plugin", plugin, "--json").json["claims"][0]["parts"][-1]
    assert ("Doubling" in part["statement"], part["true"]) == (True, True)
    assert part["computed"].startswith("It accepts 4 of 5 bids")
    plugin.write_text(RULES.replace("2 * held", "1 / held"))
    failed = cli("paper", "theorem-3", "--plugin", plugin)
    assert (failed.status, 'online rule "Doubling" failed: Zero' in failed.err) == (1, True)
    plugin.write_text("")
    cli("paper", "--plugin", plugin).assert_refused("rules.py", "no online rule")


def test_bad_input(cli):
    cli("paper", "lemma-66").assert_refused('Did you mean "lemma-6"')
    cli("paper", "--tries", 0).assert_refused("tries is 0")
