"""Every relative link in the manual leads somewhere, and every page is in its index."""

import re
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
INDEX = ROOT / "docs/README.md"
PAGES = [ROOT / "README.md", *sorted(INDEX.parent.rglob("*.md"))]


def rendered(page):
    return MarkdownIt("commonmark").enable("table").render(page.read_text(encoding="utf-8"))


def links(page):
    """Each as the file that it names, and its anchor."""
    for address in re.findall(r'<(?:a href|img src)="(?!https?:)([^"]+)"', rendered(page)):
        name, _, anchor = address.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"<h\d>(.*)</h\d>", rendered(page))
    return {re.sub(r"<.*?>|&\w+;|[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


def test_every_link_and_anchor_resolves():
    known = {page: anchors(page) for page in PAGES}
    broken = [
        f"{page.relative_to(ROOT)} -> {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in known.get(target, ()))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links(INDEX)} == {INDEX}
