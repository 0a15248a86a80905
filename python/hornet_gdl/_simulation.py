"""`simulate`, and its summary."""

import json
import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _core
from ._arguments import GameLike, Path, as_game, as_seed, integer
from ._cluster import distribute
from ._core import Game
from ._players import Mcts, PlayerLike, entrant, player_name
from ._progress import Progress, progress_bar
from ._records import record_file
from ._report import Report
from .errors import InputError

if TYPE_CHECKING:
    from distributed import Client


class Summary(Report):
    """The results of `simulate`, with the fields of `hornet simulate --json`. A notebook draws it as a chart."""

    engine: str
    roles: list[str]
    seed: int
    matches: int
    states: int
    mean_goals: list[float | None]
    goal_counts: list[dict[int, int]]
    wins: list[int]
    draws: int
    faulty: int
    shortest: int | None
    longest: int | None
    length_counts: dict[int, int]
    players: Sequence[dict[str, Any]] = ()

    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__(fields)
        self.goal_counts = [_by_number(counts) for counts in fields["goal_counts"]]
        self.length_counts = _by_number(fields["length_counts"])

    def to_svg(self) -> str:
        """A chart of the goals and of the lengths of the matches."""
        return _core.summary_svg(json.dumps(self._fields))

    _repr_svg_ = to_svg


def _by_number(counts: dict[str, int]) -> dict[int, int]:
    return {int(value): count for value, count in counts.items()}


@dataclass(frozen=True)
class _Run:
    """All that a process needs to play any part of a run."""

    game: Game
    seed: int
    players: Sequence[PlayerLike]
    rotate: bool
    threads: int

    def __call__(
        self, numbers: range, write: Callable[[bytes], object] | None, show: Callable[[int], object] | None
    ) -> str:
        players = [(player_name(player), entrant(player)) for player in self.players]
        matches = (numbers.start, numbers.stop, self.seed)
        return _core.simulate(self.game, matches, (players, self.rotate), self.threads, write, show)


def simulate(
    game: GameLike,
    matches: int = 1000,
    seed: int | None = None,
    *,
    players: Sequence[PlayerLike] = (),
    rotate: bool = False,
    record: Path | None = None,
    threads: int | None = None,
    client: "Client | None" = None,
    progress: Progress = None,
) -> Summary:
    """Plays matches, and summarises them. A seed gives the same random matches as in `hornet simulate`.

    players: One for each of `game.players`; without them all roles move at random. Each is "random", "legal",
        "mcts", an `Mcts`, a `Player`, its class, or a function from a `Turn` to a move.
    rotate: Moves every player on by one role after each match.
    record: A file to write every match to, in order.
    threads: By default all cores, but one for players in Python and for each task on a cluster. Threads share
        a `Player`, so give its class to have one for each.
    client: A Dask client, to play on its cluster. The summary and the records are the same as without it.
    progress: Whether to show a bar, by default on a terminal and in a notebook. A function is called with
        the number of matches so far instead.

    Ctrl-C raises `KeyboardInterrupt`, and leaves the first matches in `record`, with no gap.
    """
    game, matches = as_game(game), integer("matches", matches, 0, 2**63 - 1)
    if record is not None and os.path.isfile(record) and os.path.isfile(game.name):  # noqa: SIM102
        if os.path.samefile(record, game.name):
            raise InputError(f"{game.name} holds the rules, and records would overwrite them")
    is_built_in = all(isinstance(player, str | Mcts) for player in players)
    if threads is None:
        threads = _core.cores() if is_built_in and client is None else 1
    run = _Run(game, as_seed(seed), list(players), rotate, integer("threads", threads, 1, 1024))
    with (
        nullcontext() if record is None else record_file(record) as write,
        progress_bar(progress, "simulate", matches=matches) as show,
    ):
        summary = run(range(matches), write, show) if client is None else distribute(client, run, matches, write, show)
    return Summary(json.loads(summary))
