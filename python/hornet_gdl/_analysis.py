"""`check`, `fuzz`, `verify` and `solve`.

For `progress`, see `simulate`. Ctrl-C stops each, with `KeyboardInterrupt`.
"""

import json
from typing import Any

from . import _core
from ._arguments import GameLike, Path, as_game, as_seed, integer
from ._core import Game, State
from ._progress import Progress, progress_bar
from ._report import Report
from .errors import Diagnostic, _diagnostics


class Fault(Report):
    """A match that shows the rules at fault. `Record(fault.moves)` replays it."""

    kind: str
    message: str
    moves: list[list[str]]
    role: str | None
    rules: list[dict[str, Any]]


class FuzzReport(Report):
    """What `fuzz` found: at most one fault of each kind, and what no match made use of."""

    engine: str
    faults: list[Fault]
    inconclusive: bool
    matches: int
    never_fired: list[dict[str, Any]]
    never_legal: list[str]
    seed: int
    states: int
    watched: int

    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__(fields)
        self.faults = [Fault(fault) for fault in fields["faults"]]


class Verdict(Report):
    """`result` is "proved", "refuted" or "unknown". A proof has a `method`, and a refutation `moves`."""

    result: str
    message: str
    method: str | None = None
    moves: list[list[str]] | None = None


class Verification(Report):
    """A verdict for each of `playable`, `goals`, `terminates`, `turn_taking` and `constant_sum`."""

    properties: dict[str, Verdict]

    def __init__(self, fields: dict[str, Any]) -> None:
        super().__init__(fields)
        self.properties = {name: Verdict(verdict) for name, verdict in fields["properties"].items()}


class Solution(Report):
    """For each role, the most that it can guarantee, the bounds on that, and a move that achieves it."""

    solved: bool
    values: list[float | None]
    bounds: list[list[float] | None]
    best: list[str | None]
    moves: list[list[str]] | None
    states: int | None = None
    simultaneous: bool
    faulty: bool


def check(game: GameLike) -> list[Diagnostic]:
    """Every error and warning of a rule file, a bundled game or a `Game`."""
    if isinstance(game, Game):
        return check_text(game.rules, name=game.name)
    return _diagnostics(_core.check(game, None))


def check_text(rules: str, *, name: Path = "<rules>") -> list[Diagnostic]:
    """Every error and warning of rules that are given as text."""
    return _diagnostics(_core.check(name, rules))


def fuzz(
    game: GameLike,
    *,
    seconds: float = 5,
    matches: int | None = None,
    seed: int | None = None,
    progress: Progress = None,
) -> FuzzReport:
    """Play-tests a game for faults, for a time or else for a number of matches."""
    count = None if matches is None else integer("matches", matches)
    with progress_bar(progress, "fuzz", matches=count, seconds=seconds) as show:
        return FuzzReport(json.loads(_core.fuzz(as_game(game), seconds, count, as_seed(seed), show)))


def verify(game: GameLike, *, seconds: float = 10, seed: int = 0, progress: Progress = None) -> Verification:
    """Proves or refutes that a game is sound."""
    with progress_bar(progress, "verify", seconds=seconds) as show:
        return Verification(json.loads(_core.verify(as_game(game), seconds, as_seed(seed), show)))


def solve(game: GameLike | State, *, seconds: float = 60, count: bool = False, progress: Progress = None) -> Solution:
    """Finds the exact values of a game or a state, and best play. `count` also counts the reachable states."""
    state = game if isinstance(game, State) else as_game(game).initial_state
    with progress_bar(progress, "solve", seconds=seconds) as show:
        return Solution(json.loads(_core.solve(state, seconds, count, show)))
