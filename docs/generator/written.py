"""Fit the written pages, which link to one another in the repository, to the site."""

import re
from collections.abc import Mapping


def for_site(path: str, text: str, reference: Mapping[str, str]) -> str:
    """A page with its example files titled, and its links led to the front page and the reference.

    Args:
        path: The page's place in the site.
        text: The page as written.
        reference: The generated pages, by place.
    """
    text = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', text, flags=re.M)
    # GitHub needs a bar escaped even in a cell's code, where the site would show the backslash.
    text = re.sub(r"`[^`\n]+`", lambda span: span[0].replace(r"\|", "|"), text)
    top = "../" * path.count("/")
    text = text.replace(f"]({top}../README.md", f"]({top}index.md")
    title, _, body = text.partition("\n")
    commands = re.findall(r"bumpsim (\w+)", title) if path.startswith("commands/") else []
    links = [
        f"[{what} of `{command}`]({top}{page}#{command})"
        for command in commands
        for what, page in (("flags", "reference/flags.md"), ("JSON keys", "reference/keys.md"))
        if f"\n## {command}\n" in reference[page]
    ]
    return f"{title}\n\nReference: {', '.join(links)}.\n{body}" if links else text
