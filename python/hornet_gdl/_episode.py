"""One match at a time, in the terms that PettingZoo and Gymnasium share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ._arguments import GameLike
from ._batch import Batch
from .errors import InputError

RENDER_MODES = ["ansi", "human", "svg"]


class Episode:
    """A match of the players of a game, in which the role `random` moves by itself."""

    def __init__(self, game: GameLike, render_mode: str | None) -> None:
        if render_mode not in (None, *RENDER_MODES):
            raise InputError(f"the render modes are {', '.join(RENDER_MODES)}, not {render_mode!r}")
        self._render_mode = render_mode
        self._batch = Batch(game, 1, auto_reset=False)
        self.game = self._batch.game
        self.players = list(self.game.players)
        self._has_percepts = self.game.has_percepts
        self._numbers = {player: self.game.roles.index(player) for player in self.players}
        self._joint_action = np.full((1, len(self.game.roles)), Batch.RANDOM, np.int64)
        self._action_counts = {player: len(self._batch.actions(player)) for player in self.players}
        self.action_spaces: dict[str, spaces.Space[Any]] = {
            player: spaces.Discrete(count) for player, count in self._action_counts.items()
        }
        self.observation_spaces: dict[str, spaces.Space[Any]] = {
            player: spaces.Dict(
                observation=spaces.Box(0, 1, self._batch.observations.shape[-1:], np.int8),
                action_mask=spaces.Box(0, 1, (count,), np.int8),
            )
            for player, count in self._action_counts.items()
        }
        self.reset(None)

    def reset(self, seed: int | None) -> None:
        self._batch.reset(seed)
        self.terminated = self.truncated = False
        self.goals: dict[str, int] = {}
        self._look()

    def _look(self) -> None:
        self._observations = self._batch.observations[0]
        masks = self._batch.masks[0]
        self._masks = {it: masks[self._numbers[it], : self._action_counts[it]] for it in self.players}

    @property
    def is_over(self) -> bool:
        return self.terminated or self.truncated

    def observe(self, player: str) -> dict[str, NDArray[np.int8]]:
        known = self._observations[self._numbers[player]] if self._has_percepts else self._observations
        return {"observation": known.astype(np.int8), "action_mask": self._masks[player].astype(np.int8)}

    def has_choice(self, player: str) -> bool:
        return bool(np.count_nonzero(self._masks[player]) > 1)

    def is_legal(self, player: str, action: Any) -> bool:
        try:
            return bool(action >= 0 and self._masks[player][int(action)] and action == int(action))
        except IndexError:
            return False
        except (TypeError, ValueError):
            raise InputError(f"the action of {player} must be an integer, not {action!r}") from None

    def step(self, actions: Mapping[str, Any]) -> None:
        """Plays a joint move, from which players without a choice may be missing. An illegal action forfeits."""
        if self.is_over:
            raise InputError("the match is over; call reset")
        for player in self.players:
            if player not in actions and self.has_choice(player):
                raise InputError(f"there is no action for {player}")
        if offenders := [it for it in self.players if it in actions and not self.is_legal(it, actions[it])]:
            self.forfeit(offenders)
            return
        for player, number in self._numbers.items():
            self._joint_action[0, number] = int(actions.get(player, Batch.RANDOM))
        terminated, truncated, goals = self._batch.step(self._joint_action)
        self.terminated, self.truncated = bool(terminated[0]), bool(truncated[0])
        if self.terminated:
            self.goals = {player: int(goals[0, number]) for player, number in self._numbers.items()}
        self._look()
        if self._render_mode == "human":
            self.render()

    def forfeit(self, offenders: list[str]) -> None:
        self.terminated = True
        self.goals = {player: 0 if player in offenders else 50 for player in self.players}

    def info(self, player: str) -> dict[str, Any]:
        return {"goal": self.goals[player]} if self.terminated else {}

    def render(self) -> str | None:
        state = self._batch.state(0)
        if self._render_mode == "human":
            print(state)
        return state.to_svg() if self._render_mode == "svg" else str(state) if self._render_mode == "ansi" else None
