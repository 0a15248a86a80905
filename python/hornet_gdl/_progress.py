"""The progress bar of long jobs."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

Progress: TypeAlias = bool | Callable[[int], object] | None

_DELAY_SECONDS = 0.5
_REDRAW_SECONDS = 0.1
_WIDTH = 30


@contextmanager
def progress_bar(
    progress: Progress, title: str, *, matches: int | None = None, seconds: float = 0
) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the matches so far. The bar is full after `matches`, or else `seconds`."""
    if callable(progress):
        yield progress
        return
    is_watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    start = time.monotonic()
    due, line = start + (0 if progress else _DELAY_SECONDS), ""

    def draw(done: int) -> None:
        nonlocal due, line
        now = time.monotonic()
        if now >= due and (is_watched if progress is None else progress):
            part = min(1, done / matches if matches else (now - start) / (seconds or 1))
            count = f" {done:,} matches" if done else ""
            line = f"{title} [{'#' * round(part * _WIDTH):{_WIDTH}}] {part:4.0%}{count}"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            due = now + _REDRAW_SECONDS

    try:
        yield draw
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
