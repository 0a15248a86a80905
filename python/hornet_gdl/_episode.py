"""One match at a time, in the terms that PettingZoo and Gymnasium share."""

import operator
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
        # The loop of a learner is mostly calls, so the hot ones go past the checks of `Batch`.
        self._core = self._batch._core
        self.game = self._batch.game
        self.players = list(self.game.players)
        self._has_percepts = self.game.has_percepts
        self._numbers = {player: self.game.roles.index(player) for player in self.players}
        self._joint_action = np.full((1, len(self.game.roles)), Batch.RANDOM, np.int64)
        self._action_counts = {player: len(self._batch.actions(player)) for player in self.players}
        width = self._batch.masks.shape[-1]
        self._mask_places = {
            player: slice(number * width, number * width + self._action_counts[player])
            for player, number in self._numbers.items()
        }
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
        self.terminated = self.truncated = self.is_over = False
        self.goals: dict[str, int] = {}
        self._look()

    def _look(self) -> None:
        # Bytes are quicker to slice, count and index than small arrays are.
        masks = self._core.masks().tobytes()
        self._masks = {player: masks[place] for player, place in self._mask_places.items()}
        self.choosers = [player for player, mask in self._masks.items() if mask.count(1) > 1]

    def observe(self, player: str) -> dict[str, NDArray[np.int8]]:
        known = self._core.observations()[(0, self._numbers[player]) if self._has_percepts else 0]
        mask = np.frombuffer(bytearray(self._masks[player]), np.int8)
        return {"observation": known.view(np.int8), "action_mask": mask}

    def is_legal(self, player: str, action: Any) -> bool:
        try:
            number = operator.index(action)
        except TypeError:
            raise InputError(f"the action of {player} must be an integer, not {action!r}") from None
        mask = self._masks[player]
        return 0 <= number < len(mask) and mask[number] == 1

    def step(self, actions: Mapping[str, Any]) -> None:
        """Plays a joint move, from which players without a choice may be missing. An illegal action forfeits."""
        if self.is_over:
            raise InputError("the match is over; call reset")
        for player in self.choosers:
            if player not in actions:
                raise InputError(f"there is no action for {player}")
        if offenders := [it for it in self.players if it in actions and not self.is_legal(it, actions[it])]:
            self.forfeit(offenders)
        else:
            self.play(actions)

    def play(self, actions: Mapping[str, Any]) -> None:
        """Like `step`, for actions that have been checked."""
        for player, number in self._numbers.items():
            self._joint_action[0, number] = actions.get(player, Batch.RANDOM)
        terminated, truncated, goals = self._core.step(self._joint_action)
        self.terminated, self.truncated = terminated.item(), truncated.item()
        self.is_over = self.terminated or self.truncated
        if self.terminated:
            self.goals = {player: int(goals[0, number]) for player, number in self._numbers.items()}
        self._look()
        if self._render_mode == "human":
            self.render()

    def forfeit(self, offenders: list[str]) -> None:
        self.terminated = self.is_over = True
        self.goals = {player: 0 if player in offenders else 50 for player in self.players}

    def info(self, player: str) -> dict[str, Any]:
        return {"goal": self.goals[player]} if self.terminated else {}

    def render(self) -> str | None:
        state = self._batch.state(0)
        if self._render_mode == "human":
            print(state)
        return state.to_svg() if self._render_mode == "svg" else str(state) if self._render_mode == "ansi" else None
