"""Finds the links of a built site that lead nowhere. Links to other sites are not followed."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """The anchors that a page has, and the addresses that it refers to."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {"", "top"}
        self.links: set[str] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name in ("id", "href", "src"):
                (self.anchors if name == "id" else self.links).add(value)


def broken_links(site: Path) -> list[str]:
    """Each link, image, script or style sheet whose file or anchor is not in `site`."""
    site = site.resolve()
    pages = {path: Page(path) for path in site.rglob("*.html")}

    def leads_somewhere(page: Path, link: str) -> bool:
        url = urlsplit(link)
        if url.scheme or url.netloc:
            return True
        target = (page.parent / unquote(url.path)).resolve() if url.path else page
        if target.is_dir():
            target /= "index.html"
        if target in pages:
            return unquote(url.fragment) in pages[target].anchors
        return target.is_file() and target.is_relative_to(site)

    return sorted(
        f"{page.relative_to(site)}: {link}"
        for page in pages
        for link in pages[page].links
        if not leads_somewhere(page, link)
    )
