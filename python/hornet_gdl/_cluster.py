"""Spreads a run over a Dask cluster.

A match depends only on the seed and its number, so the run is cut into ranges of numbers, and any worker can
play any range, twice if the first one dies. The client merges the results in order.
"""

import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from . import _core

if TYPE_CHECKING:
    from distributed import Client

Write: TypeAlias = Callable[[bytes], object]
Show: TypeAlias = Callable[[int], object]

# Plays a range of matches, and returns their summary as JSON.
Run: TypeAlias = Callable[[range, Write | None, Show | None], str]

# Long enough to hide the scheduler's overhead, and short enough to lose little with a worker.
_TASK_SECONDS = 0.5
_MAX_TASK_BYTES = 2 << 20
_MAX_GROWTH = 16
_TASKS_PER_THREAD = 3


class _Part(NamedTuple):
    matches: int
    seconds: float
    records: bytes
    summary: str | Exception


def _play(pickled_run: bytes, numbers: range, has_records: bool) -> _Part:
    run: Run = pickle.loads(pickled_run)
    lines: list[bytes] = []
    start = time.perf_counter()
    summary: str | Exception
    try:
        summary = run(numbers, lines.append if has_records else None, None)
    except Exception as error:
        # The matches before the error still belong in the file.
        summary = error
    return _Part(len(numbers), time.perf_counter() - start, b"".join(lines), summary)


def _next_size(last: _Part) -> int:
    growth = min(_MAX_GROWTH, _TASK_SECONDS / (last.seconds + 1e-6), _MAX_TASK_BYTES / (len(last.records) + 1))
    return max(1, int(last.matches * growth))


def distribute(client: "Client", run: Run, matches: int, write: Write | None, show: Show) -> str:
    """Does what `run` does with all matches. Only a few tasks for each thread exist at a time."""
    import cloudpickle

    # A run of no matches checks the players here, where an error is quickest.
    summary = run(range(0), None, None)
    # Sent as bytes, so that the scheduler need not compile the game.
    pickled_run = cloudpickle.dumps(run)
    dask: Any = client
    tasks: deque[Any] = deque()
    name, size, submitted, done = uuid.uuid4().hex, 1, 0, 0
    try:
        while done < matches:
            window = _TASKS_PER_THREAD * max(1, sum(dask.nthreads().values()))
            while submitted < matches and len(tasks) < window:
                numbers = range(submitted, min(matches, submitted + size))
                key = f"simulate-{name}-{submitted}"
                arguments = (pickled_run, numbers, write is not None)
                tasks.append(dask.submit(_play, *arguments, key=key, priority=-submitted))
                submitted = numbers.stop
            part: _Part = tasks[0].result()
            tasks.popleft()
            if write and part.records:
                write(part.records)
            if isinstance(part.summary, Exception):
                raise part.summary
            summary, size = _core.merge_summaries(summary, part.summary), _next_size(part)
            done += part.matches
            show(done)
    finally:
        if tasks and dask.status == "running":
            dask.cancel(list(tasks))
    return summary
