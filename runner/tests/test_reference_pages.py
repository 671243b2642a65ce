"""The generated reference is current, and describes all that it lists."""

import runpy
from pathlib import Path

GENERATOR = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "generate.py"))


def test_the_reference_is_current_and_complete():
    for path, text in GENERATOR["pages"]().items():
        assert path.read_text("utf-8") == text, f"{path.name} is out of date: run `make docs`"
        assert GENERATOR["UNDESCRIBED"] not in text, f"describe in the code what {path.name} lacks"
