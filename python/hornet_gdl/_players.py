"""The ways to give a player."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from ._arguments import integer
from ._core import Game, Turn
from .errors import InputError


class Player(ABC):
    """The base of a player that is written in Python. Without a memory, a function like `choose` will do."""

    def start(self, game: Game, role: str) -> None:  # noqa: B027
        """Called before each match."""

    @abstractmethod
    def choose(self, turn: Turn) -> str:
        """Returns one of `turn.legal_moves`. It is called at every step, also where there is no choice."""

    def finish(self, goal: int | None) -> None:  # noqa: B027
        """Called after each match, with None if it was aborted or the goal is not known."""


@dataclass(frozen=True)
class Mcts:
    """The built-in player "mcts", with settings. With `playouts` a move, and one thread, its moves repeat."""

    move_time: float | None = None
    playouts: int | None = None
    threads: int = 1


PlayerLike: TypeAlias = str | Mcts | Player | type[Player] | Callable[[Turn], str]

# A built-in player with its settings, or a function that makes a player.
Entrant: TypeAlias = tuple[str, float | None, int | None, int] | Callable[[], Player]


class _FunctionPlayer(Player):
    def __init__(self, function: Callable[[Turn], str]) -> None:
        self._function = function

    def choose(self, turn: Turn) -> str:
        return self._function(turn)


def entrant(player: PlayerLike) -> Entrant:
    if isinstance(player, str):
        return (player, None, None, 1)
    if isinstance(player, Mcts):
        playouts = None if player.playouts is None else integer("playouts", player.playouts, 1)
        return ("mcts", player.move_time, playouts, integer("threads", player.threads, 1, 1024))
    if isinstance(player, Player):
        return lambda: player
    if isinstance(player, type):
        if issubclass(player, Player):
            return player
    elif callable(player):
        return lambda: _FunctionPlayer(player)
    raise InputError(f"a player is a name, an Mcts, a Player, its class or a function, not {player!r}")


def player_name(player: PlayerLike) -> str:
    if isinstance(player, str | Mcts):
        return player if isinstance(player, str) else "mcts"
    return str(getattr(player, "name", getattr(player, "__name__", type(player).__name__)))
