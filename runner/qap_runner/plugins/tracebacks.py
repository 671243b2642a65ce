"""Errors in users' code, told by the user's own line. QAP_TRACEBACK=1 asks for the traceback."""

import os
import sysconfig
import traceback
from pathlib import Path

import qap_heuristics

_OURS = tuple(
    str(Path(file).parent) + os.sep for file in (qap_heuristics.__file__, Path(__file__).parent)
)
_INSTALLED = (
    "<",
    *(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")),
)
_MOST_FRAMES = 20


def tracebacks_are_shown() -> bool:
    return os.environ.get("QAP_TRACEBACK", "0") not in ("", "0")


def is_ours(frame: traceback.FrameSummary) -> bool:
    return frame.filename.startswith(_OURS)


def own_frame(error: BaseException) -> traceback.FrameSummary:
    """The innermost frame of the user's code; or else of a library, or else of ours."""
    frames = traceback.extract_tb(error.__traceback__)
    others = [frame for frame in frames if not frame.filename.startswith((*_OURS, "<"))]
    own = [frame for frame in others if not frame.filename.startswith(_INSTALLED)]
    return (own or others or frames)[-1]


def traceback_of(error: BaseException) -> str:
    """The innermost frames, from where the runner called the heuristic."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [is_ours(frame) for frame in frames]
    shown = frames[ours.index(False) if False in ours else 0 :][-_MOST_FRAMES:]
    return "".join(["Traceback (most recent call last):\n", *traceback.format_list(shown)]).rstrip()


def if_asked(error: BaseException) -> str:
    """What follows a message about `error`."""
    return f"\n{traceback_of(error)}" if tracebacks_are_shown() else ""


def describe(error: BaseException) -> str:
    """One line with the cause and the place, then the rest of the message."""
    text = "".join(traceback.format_exception_only(error)).strip()
    first, *rest = text.splitlines()
    frame = own_frame(error)
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return "\n".join([f"{first:.1000} ({place})", *rest])
