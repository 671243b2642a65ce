"""The generated reference is current, and describes all that it lists."""

import runpy
from pathlib import Path

GENERATOR = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "generate.py"))


def test_the_reference_is_current_and_complete():
    pages = GENERATOR["pages"]().items()
    outdated = [path.name for path, text in pages if path.read_text("utf-8") != text]
    assert not outdated, "run `make docs`"
    lacking = [path.name for path, text in pages if GENERATOR["UNDESCRIBED"] in text]
    assert not lacking, "describe in the code what these pages call undescribed"
