"""Sphinx's settings. The pages are plain Markdown, and index.md's links are the navigation."""

import re
from importlib import metadata
from typing import Any

project = "qap-runner"
copyright = "The qap-runner authors"
release = metadata.version(project)
extensions = ["myst_parser"]
myst_heading_anchors = 4
smartquotes = False  # They would turn --option into a dash.
html_theme = "furo"
html_title = f"{project} {release}"
html_copy_source = False
highlight_language = "none"
suppress_warnings = ["misc.highlighting_failure"]


def _add_navigation(app: Any, name: str, source: list[str]) -> None:
    """A table of contents for each section of the index, of the pages that begin its rows."""
    for section in source[0].split("\n## ")[1:] if name == "index" else ():
        pages = re.findall(r"^(?:\| |- )\[[^]]*\]\(([^)#]+)\.md\)", section, re.MULTILINE)
        lines = ["```{toctree}", ":hidden:", f":caption: {section.splitlines()[0]}", "", *pages]
        source[0] += "\n" + "\n".join(lines) + "\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", _add_navigation)
