"""An mdBook preprocessor that makes Markdown written for GitHub work as an offline site.

Equations become MathML. A repository file that a page links to becomes a page of an appendix.
"""

import html
import json
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from math_core import LatexError, LatexToMathML

DOCS = Path(__file__).resolve().parent.parent
REPOSITORY = DOCS.parent
APPENDIX = "repository"
LANGUAGES = {".py": "python", ".R": "r", ".rs": "rust", ".toml": "toml", ".yml": "yaml"}
CONVERTER = LatexToMathML(fancy_error=False)

# Code is matched too, so that anything inside it that looks like an equation or a link is left alone.
MARKUP = re.compile(
    r"""
      ^(?P<indent>[ ]*)(?P<fence>`{3,})(?P<language>[^`\n]*)\n(?P<block>.*?)^[ ]*(?P=fence)[ ]*$
    | \$`(?P<inline>[^`]+)`\$(?P<punctuation>[.,:;)]*)
    | (?P<unclosed>\$`(?!\W)|^[ ]*```math)
    | (?P<ticks>`+).+?(?P=ticks)
    | (?P<image>!?)\[(?P<label>[^\[\]]*)\]\((?P<target>[^)\s]+)\)
    | (?P<tag><img\b[^>]*?\bsrc=")(?P<address>[^":]+)(?=")
    """,
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)

Chapter = dict[str, Any]


class ManualError(Exception):
    """A fault in a page, with its fix."""


def mathml(latex: str, *, is_block: bool) -> str:
    """Returns MathML on one line, with its punctuation escaped so that Markdown does not interpret it."""
    try:
        markup = CONVERTER.convert_with_local_state(latex, displaystyle=is_block)
    except LatexError as error:
        raise ManualError(f"correct the equation `{latex.strip()}`: {error}") from error
    return re.sub(r"[\\`*_\[\]|~]", lambda mark: f"&#{ord(mark[0])};", markup)


def page_of(file: Path) -> Path:
    """Returns the page that shows a file, relative to the root of the site."""
    if file.is_relative_to(DOCS):
        return file.relative_to(DOCS)
    # Static hosts hide folders that start with a dot, and mdBook replaces the last extension of a page.
    *folders, name = (part.replace(".", "-") for part in file.relative_to(REPOSITORY).parts)
    return Path(APPENDIX, *folders, f"{name}.md")


class Converter:
    """Converts pages, and collects the files outside the manual that they link to."""

    def __init__(self) -> None:
        self.linked: list[Path] = []

    def convert(self, text: str, source: Path) -> str:
        def replace(match: re.Match[str]) -> str:
            try:
                return self.convert_markup(match, source)
            except ManualError as error:
                line = text.count("\n", 0, match.start()) + 1
                raise ManualError(f"{source.relative_to(REPOSITORY)}:{line}: {error}") from error

        return MARKUP.sub(replace, text)

    def convert_markup(self, match: re.Match[str], source: Path) -> str:
        if match["language"] == "math":
            return f'{match["indent"]}<div class="equation">{mathml(match["block"], is_block=True)}</div>\n'
        if match["inline"]:
            # A browser would otherwise break the line between an equation and its punctuation.
            return f'<span class="inline">{mathml(match["inline"], is_block=False)}{match["punctuation"]}</span>'
        if match["unclosed"]:
            raise ManualError("close this equation, with `$ in a line or with ``` after a block")
        if match["tag"]:
            return match["tag"] + self.site_address(match["address"], source, is_image=True)
        if match["target"] and not re.match(r"#|\w+:", match["target"]):
            label = self.convert(match["label"], source)
            if (source.parent / match["target"]).is_dir():
                return label
            address = self.site_address(match["target"], source, is_image=bool(match["image"]))
            return f"{match['image']}[{label}]({address})"
        return match[0]

    def site_address(self, target: str, source: Path, *, is_image: bool) -> str:
        name, separator, anchor = target.partition("#")
        file = (source.parent / name).resolve()
        if not (file.is_file() and file.is_relative_to(REPOSITORY)):
            raise ManualError(f"correct the link to `{name}`, which is not in the repository")
        if not file.is_relative_to(DOCS):
            if is_image:
                raise ManualError(f"move the image `{name}` into docs/, so that the site includes it")
            if file not in self.linked:
                self.linked.append(file)
        return Path(os.path.relpath(page_of(file), page_of(source).parent)).as_posix() + separator + anchor

    def file_page(self, file: Path) -> Chapter:
        name = file.relative_to(REPOSITORY).as_posix()
        try:
            text = file.read_text(encoding="utf-8")
        except UnicodeDecodeError as error:
            raise ManualError(f"{name} is not text, so name it without a link") from error
        if file.suffix == ".md":
            content = self.convert(text, file)
        else:
            language = LANGUAGES.get(file.suffix, "text")
            content = f'# `{name}`\n\n<pre><code class="language-{language}">{html.escape(text)}</code></pre>\n'
        return chapter(name, page_of(file), content, [])

    def appendix(self) -> Chapter:
        # A linked Markdown file can add to the list while this loop runs.
        pages = sorted((self.file_page(file) for file in self.linked), key=lambda page: str(page["name"]))
        links = "".join(f"- [`{page['name']}`]({page['path']})\n" for page in pages)
        content = f"# Linked files\n\nThese are copies of the repository's files that the manual links to.\n\n{links}"
        return chapter("Linked files", Path(f"{APPENDIX}.md"), content, pages)


def chapter(name: str, path: Path, content: str, children: list[Chapter]) -> Chapter:
    return {
        "name": name,
        "content": content,
        "number": None,
        "sub_items": [{"Chapter": child} for child in children],
        "path": path.as_posix(),
        "source_path": path.as_posix(),
        "parent_names": [],
    }


def chapters(items: list[Any]) -> Iterator[Chapter]:
    for item in items:
        if isinstance(item, dict) and "Chapter" in item:
            yield item["Chapter"]
            yield from chapters(item["Chapter"]["sub_items"])


def preprocess(book: dict[str, Any]) -> None:
    pages = {DOCS / page["path"]: page for page in chapters(book["items"])}
    for unlisted in sorted(set(DOCS.rglob("*.md")) - {*pages, DOCS / "SUMMARY.md"}):
        raise ManualError(f"add {unlisted.relative_to(DOCS)} to docs/SUMMARY.md")
    converter = Converter()
    for source, page in pages.items():
        page["content"] = converter.convert(page["content"], source)
    book["items"] += ["Separator", {"Chapter": converter.appendix()}]


def main() -> None:
    # mdBook first asks whether the preprocessor supports its renderer, and a status of 0 says that it does.
    if sys.argv[1:2] == ["supports"]:
        return
    _context, book = json.load(sys.stdin.buffer)
    try:
        preprocess(book)
    except ManualError as error:
        sys.exit(f"error: {error}")
    json.dump(book, sys.stdout)


if __name__ == "__main__":
    main()
