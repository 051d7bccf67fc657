"""Lets a page link to any file of the repository by its relative path.

A link to an example leads to its page in the gallery. A file or folder outside docs/ gets a plain page of its
own, so that the site depends on no code host.
"""

import html
import re
from collections.abc import Iterator
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

DOCS = Path(__file__).resolve().parents[1]
PROJECT, EXAMPLES = DOCS.parent, DOCS / "examples"
# Code is matched too, so that what looks like a link inside it is passed over.
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?P<path>[\w./-]+)(?:#[\w-]*)?\)", re.DOTALL)
LANGUAGES = {".py": "python", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml", ".json": "json"}

logger = logging.getLogger(__name__)
_linked: set[Path] = set()


def rewrite_links(app: Sphinx, page: str, source: list[str]) -> None:
    def rewrite(match: re.Match[str]) -> str:
        if not match["path"]:
            return match[0]
        target = ((DOCS / page).parent / match["path"]).resolve()
        if target.is_relative_to(EXAMPLES):
            return f"](/gallery/{'index' if target == EXAMPLES else target.stem}.rst)"
        if target.is_relative_to(DOCS):
            return match[0]
        if not (target.exists() and target.is_relative_to(PROJECT)):
            logger.warning("the link to %s leads to nothing in the repository", match["path"], location=page)
            return match[0]
        _linked.add(target)
        return f"](repository:{app.builder.get_relative_uri(page, _page_of(target))})"

    if app.env.doc2path(page).suffix == ".md":
        source[0] = CODE_OR_LINK.sub(rewrite, source[0])


def linked_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    for target in sorted(_linked):
        if target.is_dir():
            text = "\n".join(sorted(path.name for path in target.iterdir() if path.name != "__pycache__"))
        else:
            text = target.read_text("utf-8")
        title = html.escape(target.relative_to(PROJECT).as_posix())
        listing = app.builder.highlighter.highlight_block(text, LANGUAGES.get(target.suffix, "text"))
        yield _page_of(target), {"title": title, "body": f"<h1>{title}</h1>{listing}"}, "page.html"


def _page_of(target: Path) -> str:
    return f"repository/{target.relative_to(PROJECT).as_posix()}".replace("/.", "/dot-")


def setup(app: Sphinx) -> None:
    app.config.myst_url_schemes = {"http": None, "https": None, "repository": "{{path}}"}
    app.connect("source-read", rewrite_links)
    app.connect("html-collect-pages", linked_pages)
