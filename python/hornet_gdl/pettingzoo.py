"""GDL games as PettingZoo environments.

The agents are the game's players. An observation is `{"observation", "action_mask"}`. The only reward comes at
the end, and is goal / 50 - 1. An illegal action ends the match, with -1 for the offender and 0 for the others.
"""

from typing import Any

from gymnasium import spaces
from gymnasium.utils import EzPickle
from pettingzoo import AECEnv, ParallelEnv

from ._arguments import GameLike
from ._episode import RENDER_MODES, Episode

__all__ = ["env", "parallel_env"]


class _Environment(EzPickle):
    """What the two interfaces have in common."""

    def __init__(self, game: GameLike, render_mode: str | None = None) -> None:
        self._episode = Episode(game, render_mode)
        self.game, self.render_mode = self._episode.game, render_mode
        EzPickle.__init__(self, self.game, render_mode)
        self.metadata = {"name": "gdl_v0", "render_modes": RENDER_MODES, "is_parallelizable": False}
        self.possible_agents = list(self._episode.players)
        self.agents = list(self.possible_agents)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._episode.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self._episode.action_spaces[agent]

    def render(self) -> str | None:
        return self._episode.render()

    def close(self) -> None:
        """There is nothing to release."""

    def _outcome(self) -> tuple[dict[str, float], dict[str, bool], dict[str, bool], dict[str, dict[str, Any]]]:
        episode, agents = self._episode, self.agents
        return (
            {agent: episode.goals.get(agent, 50) / 50 - 1 for agent in agents},
            dict.fromkeys(agents, episode.terminated),
            dict.fromkeys(agents, episode.truncated),
            {agent: episode.info(agent) for agent in agents},
        )


class env(_Environment, AECEnv):
    """A game in which agents act in turn.

    An agent that has no choice is skipped. Simultaneous moves are held back until all are in.
    """

    agent_selection: str

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._episode.reset(seed)
        self.agents = list(self.possible_agents)
        self._skip_agent_selection = None
        self._settle()
        self._begin_step()

    def observe(self, agent: str) -> dict[str, Any]:
        return self._episode.observe(agent)

    def step(self, action: Any) -> None:
        episode, agent = self._episode, self.agent_selection
        if episode.is_over:
            self._was_dead_step(action)
            return
        is_legal = episode.is_legal(agent, action)
        self._actions[agent] = action
        del self._waiting[0]
        if not is_legal:
            episode.forfeit([agent])
        elif self._waiting:
            self.agent_selection = self._waiting[0]
            return
        else:
            episode.play(self._actions)
        self._begin_step()

    def _begin_step(self) -> None:
        episode = self._episode
        self._actions: dict[str, Any] = {}
        while not episode.is_over and not episode.choosers:
            episode.play({})
        self._waiting: list[str] = [] if episode.is_over else list(episode.choosers)
        self.agent_selection = (self._waiting or self.agents)[0]
        if episode.is_over:
            self._settle()

    def _settle(self) -> None:
        self.rewards, self.terminations, self.truncations, self.infos = self._outcome()
        # Nothing is earned before the end, so there is nothing to add up.
        self._cumulative_rewards = dict(self.rewards)


class parallel_env(_Environment, ParallelEnv):
    """A game in which all agents act at each step, as in GDL. One that has no choice may be left out."""

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        self._episode.reset(seed)
        self.agents = list(self.possible_agents)
        return self._observations(), {agent: {} for agent in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        if self.agents:
            self._episode.step(actions)
        result = (self._observations(), *self._outcome())
        if self._episode.is_over:
            self.agents = []
        return result

    def _observations(self) -> dict[str, Any]:
        return {agent: self._episode.observe(agent) for agent in self.agents}
