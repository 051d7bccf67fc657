"""Makes the site's sidebar from index.md: a part for each heading, with the pages that its table lists."""

import re

from sphinx.application import Sphinx

SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
LISTED_PAGE = re.compile(r"^\| \[(.+?)\]\((.+?)\)", re.MULTILINE)


def add_tables_of_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for heading, text in SECTION.findall(source[0]):
        entries = [
            f"{title} <{'gallery/index' if target == 'examples/' else target}>"
            for title, target in LISTED_PAGE.findall(text)
        ]
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {heading}", *entries, "```", ""])


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_tables_of_contents, priority=400)  # before links are rewritten
