"""GDL puzzles as Gymnasium environments. Importing this registers the id "hornet_gdl/Puzzle-v0"."""

from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from ._arguments import GameLike, as_game
from ._episode import RENDER_MODES, Episode
from .errors import UnsupportedError

__all__ = ["Env"]

_ID = "hornet_gdl/Puzzle-v0"
_ENTRY_POINT = "hornet_gdl.gymnasium:Env"


class Env(gymnasium.Env[dict[str, Any], int]):
    """A game for one player, which may also have the role `random`.

    An observation is `{"observation", "action_mask"}`. The only reward comes at the end, and is goal / 100.
    An illegal action ends the match with 0.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": 1}  # noqa: RUF012

    def __init__(self, game: GameLike, render_mode: str | None = None) -> None:
        self.game, self.render_mode = as_game(game), render_mode
        if len(self.game.players) != 1:
            raise UnsupportedError(f"{self.game.name} has {len(self.game.players)} players; use PettingZoo")
        self._player = self.game.players[0]
        self._episode = Episode(self.game, render_mode)
        self.observation_space = self._episode.observation_spaces[self._player]
        self.action_space = self._episode.action_spaces[self._player]
        self.spec = EnvSpec(_ID, _ENTRY_POINT, kwargs={"game": self.game, "render_mode": render_mode})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        super().reset(seed=seed)
        self._episode.reset(int(self.np_random.integers(2**63)))
        return self._episode.observe(self._player), {}

    def step(self, action: int) -> tuple[dict[str, Any], float, bool, bool, dict[str, Any]]:
        episode, player = self._episode, self._player
        episode.step({player: action})
        reward = episode.goals.get(player, 0) / 100
        return episode.observe(player), reward, episode.terminated, episode.truncated, episode.info(player)

    def render(self) -> Any:
        return self._episode.render()


gymnasium.register(_ID, _ENTRY_POINT)
