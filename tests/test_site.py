"""The generated reference is whole, and the site's build refuses a broken link."""

import re
import subprocess
import sys

import pytest

from docs.generator.flags import flags_page
from docs.generator.keys import MEANINGS, keys_page
from docs.generator.tables import table
from docs.generator.written import for_site
from tests.promises.surface import recorded
from tests.support import ROOT

SETTINGS, _, NAVIGATION = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").partition("\nnav:")


def test_every_promised_flag_is_listed_under_its_command():
    sections = dict(part.split("\n", 1) for part in flags_page().split("\n## ")[1:])
    flags = [fact.split()[1:] for fact in recorded() if re.fullmatch(r"bumpsim \S+ --\S+", fact)]
    assert len(flags) > 500
    assert [pair for pair in flags if not re.search(f"{pair[1]}[ `]", sections[pair[0]])] == []


def test_the_keys_of_a_run_are_listed_with_their_meanings():
    page = keys_page(["run example-5 --bidder early"])
    keys = {fact.rpartition(".")[2] for fact in recorded() if re.match(r"json run\.(?!set)", fact)}
    assert len(keys) > 30
    assert [key for key in keys if f"`{key}`" not in page] == []
    assert re.search(r"^\| `revenue` \| .*bump payments", page, re.M)


def test_a_key_without_a_meaning_stops_the_build(monkeypatch):
    monkeypatch.delitem(MEANINGS, "Curve.regret")
    with pytest.raises(LookupError, match="key regret of Curve"):
        keys_page(["run example-5 --bidder early"])


def test_a_cell_stays_one_cell_of_text():
    row = table(["flag"], [["``a|b`` keeps A|B,\n  <, [x]"]]).splitlines()[-1]
    assert row == r"| `a|b` keeps A\|B, &lt;, \[x\] |"


def test_a_command_page_links_to_the_reference_that_it_has():
    reference = {"reference/flags.md": "\n## run\n", "reference/keys.md": "\n## nash\n"}
    page = for_site("commands/run.md", "# `bumpsim run`\n\nText.\n", reference)
    assert re.findall(r"\]\((.*?)\)", page) == ["../reference/flags.md#run"]


def test_a_bar_in_code_loses_its_backslash_on_the_site():
    assert for_site("a.md", r"| `a\|b` \| `c` |", {}) == r"| `a|b` \| `c` |"


def test_every_page_is_in_the_navigation():
    pages = {page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")}
    assert pages - set(NAVIGATION.split()) == set()


@pytest.mark.parametrize(
    ("link", "builds"), [("other.md#here", True), ("gone.md", False), ("other.md#gone", False)]
)
@pytest.mark.slow
def test_the_strict_build_refuses_a_broken_link(tmp_path, link, builds):
    pytest.importorskip("zensical")
    (tmp_path / "mkdocs.yml").write_text(SETTINGS, encoding="utf-8")
    (pages := tmp_path / "build" / "manual").mkdir(parents=True)
    (pages / "index.md").write_text(f"# Front\n\n[A link]({link})\n", encoding="utf-8")
    (pages / "other.md").write_text("# Other\n\n## Here\n", encoding="utf-8")
    (flags,) = re.findall(r"/zensical (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    command = [sys.executable, "-m", "zensical", *flags.split()]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (ran.returncode == 0) == builds, ran.stdout + ran.stderr
    assert builds or "does not exist" in ran.stderr
