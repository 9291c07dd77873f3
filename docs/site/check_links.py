"""Checks that every link, anchor and image in a built site exists, and that no page loads anything remote.

Usage: python3 check_links.py SITE
"""

import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    """The anchors of a page, and the addresses that it refers to, each with its tag."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.references: list[tuple[str, str]] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name == "id":
                self.anchors.add(value)
            elif value and name in ("href", "src") and tag != "base":
                self.references.append((tag, value))


def faults(site: Path, pages: dict[Path, Page]) -> Iterator[str]:
    for path, page in pages.items():
        for tag, address in page.references:
            url, place = urlsplit(address), f"{path.relative_to(site)}: `{address}`"
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme or url.netloc:
                if tag != "a":
                    yield f"{place} needs a network, so copy it into docs/"
            elif not (target.is_file() and target.is_relative_to(site)):
                yield f"{place} is not a file of the site"
            elif url.fragment and target in pages and unquote(url.fragment) not in pages[target].anchors:
                yield f"{place} names a heading that does not exist"


def main() -> None:
    site = Path(sys.argv[1]).resolve()
    pages = {path: Page(path) for path in sorted(site.rglob("*.html"))}
    if not pages:
        sys.exit(f"error: {site} has no pages, so build the site first")
    if found := list(faults(site, pages)):
        sys.exit("\n".join(f"error: {fault}" for fault in found))
    print(f"The links of {len(pages)} pages are valid. Open {site / 'index.html'}")


if __name__ == "__main__":
    main()
