"""The examples of the README and of docs/ run, page by page, each page in a folder of its own.

An `sh` or `python` block is run, and a `yaml` block with `instances:` is checked by a dry run. On
the line before a block, `<!-- file: NAME -->` has it written to that file instead, and
`<!-- not run: REASON -->` leaves it out.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- *(?P<directive>[^\n]*?) *-->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
RUNNERS = {
    "sh": ["bash", "-e"],
    "bash": ["bash", "-e"],
    "python": [sys.executable],
    "yaml": ["qap", "run", "--dry-run"],
}


def run_examples(page, folder):
    """Gives the number of blocks that were run."""
    text, count = page.read_text("utf-8"), 0
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for block in BLOCK.finditer(text):
        directive, language, code = block["directive"] or "", block["language"], block["code"]
        line = text.count("\n", 0, block.start("language")) + 1
        if directive.startswith("file:"):
            file = folder / directive.removeprefix("file:").strip()
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(code, "utf-8")
            continue
        is_part = language == "yaml" and not re.search("^instances:", code, re.MULTILINE)
        if directive.startswith("not run:") or language not in RUNNERS or is_part:
            continue
        script = folder / f"line_{line}.{language}"
        script.write_text(code, "utf-8")
        done = subprocess.run(
            [*RUNNERS[language], script.name],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, f"{page.name}:{line}:\n{code}\n{done.stdout}\n{done.stderr}"
        count += 1
    return count


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_of_a_page_run(page, tmp_path):
    for folder in ("configs", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    if not run_examples(page, tmp_path):
        pytest.skip("this page has no example to run")


def test_a_broken_example_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "<!-- file: a.txt -->\n```text\nhello\n```\n\n```sh\ngrep hello a.txt\n```\n\n"
        "<!-- not run: it fails -->\n```sh\nfalse\n```\n\n```sh\nfalse\ntrue\n```\n"
    )
    with pytest.raises(AssertionError, match=r"page\.md:15"):
        run_examples(page, tmp_path)
