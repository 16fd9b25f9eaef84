"""Finds the links of a built site that lead nowhere. Links to other sites are not followed."""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup


def broken_links(site: Path) -> list[str]:
    """Each link, image, script or style sheet whose file or anchor is not in `site`."""
    site = site.resolve()
    anchors: dict[Path, set[str]] = {}
    links: set[tuple[Path, str]] = set()
    for page in site.rglob("*.html"):
        soup = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser")
        anchors[page] = {"", "top", *(str(tag["id"]) for tag in soup.find_all(id=True))}
        for attribute in ("href", "src"):
            links |= {(page, str(tag[attribute])) for tag in soup.find_all(attrs={attribute: True})}

    def leads_somewhere(page: Path, link: str) -> bool:
        url = urlsplit(link)
        if url.scheme or url.netloc:
            return True
        target = (page.parent / unquote(url.path)).resolve() if url.path else page
        if target.is_dir():
            target /= "index.html"
        if target in anchors:
            return unquote(url.fragment) in anchors[target]
        return target.is_file() and target.is_relative_to(site)

    return sorted(
        f"{page.relative_to(site)}: {link}"
        for page, link in links
        if not leads_somewhere(page, link)
    )
