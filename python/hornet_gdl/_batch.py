"""Many matches at once, in NumPy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import GameLike, as_game, as_seed, integer
from ._core import State
from .errors import InputError


class Transition(NamedTuple):
    """What a step did to each match of a `Batch`."""

    terminated: NDArray[np.bool_]
    """Of shape (size,): whether the match ended, with a goal for every player."""
    truncated: NDArray[np.bool_]
    """Of shape (size,): whether a fault of the rules, or `max_steps`, ended it instead."""
    goals: NDArray[np.int32]
    """Of shape (size, roles): the goals where the match terminated, and otherwise 0."""


class Batch:
    """`size` matches of one game, which step together.

    A finished match starts again. With `auto_reset=False` it stays in its last state, and ignores its
    actions, until `reset`. Every array that a batch gives is new, so it can be kept.

    A game that has no circuit raises `UnsupportedError`.
    """

    RANDOM = -1
    """In place of an action, a uniformly random legal one. The role `random` should always get it."""

    def __init__(self, game: GameLike, size: int = 1024, seed: int | None = None, *, auto_reset: bool = True) -> None:
        self.game = as_game(game)
        self.size = integer("size", size, 1, 2**32 - 1)
        self._shape = (self.size, len(self.game.roles))
        self._core = _core.Batch(self.game, self.size, as_seed(seed), auto_reset)

    @property
    def observations(self) -> NDArray[np.bool_]:
        """Of shape (size, fluents). With percepts it is (size, roles, features): what each role may know."""
        return self._core.observations()

    @property
    def masks(self) -> NDArray[np.bool_]:
        """Of shape (size, roles, actions): which actions are legal."""
        return self._core.masks()

    @property
    def planes(self) -> NDArray[np.bool_]:
        """Of shape (size, planes, rows, columns), if the game has a board and hides nothing."""
        return self._core.planes()

    @property
    def plane_names(self) -> list[str]:
        """What each plane holds."""
        return self._core.plane_names()

    def features(self, role: str) -> list[str]:
        """What each flag of a role's observation says.

        It is a fluent. With percepts it is `(sees P)` or `(does M)` for the last step, or `(saw P)` or
        `(did M)` for any step.
        """
        return self._core.feature_names(role)

    def actions(self, role: str) -> list[str]:
        """The move that each of a role's actions stands for."""
        return self._core.actions(role)

    def sample_actions(self) -> NDArray[np.int64]:
        """Of shape (size, roles): a uniformly random legal action for each."""
        return self._core.sample_actions()

    def step(self, actions: ArrayLike) -> Transition:
        """Plays actions of shape (size, roles). An illegal one raises `IllegalMoveError`, and none is played."""
        try:
            array = np.asarray(actions)
        except ValueError as error:
            raise InputError(f"actions must be integers of shape {self._shape}") from error
        if array.shape != self._shape or array.dtype.kind not in "iu":
            raise InputError(f"actions must be integers of shape {self._shape}, not {array.dtype} of {array.shape}")
        if array.dtype.kind == "u":
            # The largest would wrap around to `RANDOM`.
            array = np.minimum(array.astype(np.uint64), np.uint64(2**63 - 1))
        return Transition(*self._core.step(np.ascontiguousarray(array, np.int64)))

    def reset(self, seed: int | None = None) -> None:
        """Starts every match again, and the random actions too if a seed is given."""
        self._core.reset(None if seed is None else as_seed(seed))

    def state(self, index: int) -> State:
        """The true state of one match."""
        return self._core.state(integer("index", index, -self.size, self.size - 1) % self.size)

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<Batch of {self.size} matches of {self.game.name}>"
