"""``python -m docs.generator`` writes every page into ``build/manual``, for Zensical to build."""

import shutil
from pathlib import Path

from docs.generator.api import api_page
from docs.generator.catalogues import catalogues_page
from docs.generator.flags import flags_page
from docs.generator.keys import keys_page
from docs.generator.written import for_site

ROOT = Path(__file__).parents[2]


def gather(folder: Path) -> None:
    """Replace the folder with the site's sources."""
    reference = {
        "reference/flags.md": flags_page(),
        "reference/keys.md": keys_page(),
        "reference/catalogues.md": catalogues_page(),
        **{f"reference/{name}.md": api_page(name) for name in ("sim", "strategies", "experiments")},
    }
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", folder, ignore=shutil.ignore_patterns("generator", "__*"))
    for name in ("LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, folder)
    pages = {"index.md": (ROOT / "README.md").read_text("utf-8").replace("](docs/", "](")}
    for page in folder.rglob("*.md"):
        path = page.relative_to(folder).as_posix()
        pages[path] = for_site(path, page.read_text("utf-8"), reference)
    (folder / "reference").mkdir()
    for path, text in (pages | reference).items():
        (folder / path).write_text(text, "utf-8")


if __name__ == "__main__":
    gather(ROOT / "build" / "manual")
