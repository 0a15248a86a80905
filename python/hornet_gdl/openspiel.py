"""GDL games in OpenSpiel. Importing this also makes `pyspiel.load_game("gdl(rules=PATH)")` work.

A joint move is a node for the players, and then a chance node if `random` has a choice. Returns are the goals,
except that two players whose goals add up to 100 get goal / 50 - 1, which is zero-sum. With percepts, a
player's information state is its own moves and percepts.
"""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyspiel

from ._arguments import GameLike, as_game, integer
from ._batch import Batch
from ._core import Game, State
from .errors import IllegalMoveError, InputError, LimitError, RulesError

__all__ = ["load_game"]

_SAMPLED_MATCHES = 128
_SAMPLED_GOALS = 2048

_Type = pyspiel.GameType

# Plain integers, which are quicker to compare than the members of the enum.
_CHANCE, _SIMULTANEOUS, _TERMINAL = (
    int(node) for node in (pyspiel.PlayerId.CHANCE, pyspiel.PlayerId.SIMULTANEOUS, pyspiel.PlayerId.TERMINAL)
)


def load_game(
    game: GameLike, *, turn_taking: bool | None = None, constant_sum: bool | None = None, max_length: int | None = None
) -> pyspiel.Game:
    """Makes an OpenSpiel game.

    OpenSpiel must know at once whether players take turns, and whether their goals have a constant sum. Unless
    you say, both are guessed from random matches. `max_length` is in joint moves, and `game.max_steps` by
    default. All three are checked in play, where a state that breaks one raises an error.
    """
    rules = _Rules.sample(as_game(game), turn_taking, constant_sum, max_length)
    return _Game(rules)


@dataclass(frozen=True)
class _Rules:
    """A game, with what OpenSpiel must be told about it."""

    game: Game
    takes_turns: bool
    goal_sum: int | None
    max_length: int

    @staticmethod
    def sample(game: Game, takes_turns: bool | None, constant_sum: bool | None, max_length: int | None) -> "_Rules":
        batch = Batch(game, _SAMPLED_MATCHES, seed=0, auto_reset=False)
        players = [game.roles.index(player) for player in game.players]
        if takes_turns is None:
            takes_turns, is_over = True, np.zeros(batch.size, bool)
            while takes_turns and not is_over.all():
                choices = np.count_nonzero(batch.masks[:, players], axis=2) > 1
                takes_turns = bool(choices.sum(axis=1).max() <= 1)
                terminated, truncated, _ = batch.step(batch.sample_actions())
                is_over |= terminated | truncated
        goal_sum = None
        if len(players) > 1 and constant_sum is not False:
            sums = game.initial_state.playouts(_SAMPLED_GOALS)[:, players].sum(axis=1)
            if (sums == sums[0]).all():
                goal_sum = int(sums[0])
            elif constant_sum:
                raise InputError("the goals of this game have no constant sum")
        length = game.max_steps if max_length is None else integer("max_length", max_length, 1)
        return _Rules(game, takes_turns, goal_sum, min(length, 2**30 - 1))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def digest(self) -> str:
        facts = (self.game.rules, self.game.has_percepts, self.takes_turns, self.goal_sum, self.max_length)
        return "x" + hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    @cached_property
    def roles(self) -> tuple[str, ...]:
        return self.game.roles

    @cached_property
    def players(self) -> list[int]:
        """The number of each player's role."""
        return [self.roles.index(player) for player in self.game.players]

    @cached_property
    def chance(self) -> int | None:
        return next((role for role in range(len(self.roles)) if role not in self.players), None)

    @cached_property
    def moves(self) -> list[tuple[str, ...]]:
        """By role and action."""
        return [self.game.actions(role) for role in self.roles]

    @cached_property
    def features(self) -> list[dict[str, int]]:
        """By role, the place of each feature in an observation."""
        batch = Batch(self.game, 1)
        return [{name: at for at, name in enumerate(batch.features(role))} for role in self.roles]

    @property
    def is_zero_sum(self) -> bool:
        return len(self.players) == 2 and self.goal_sum == 100

    def utility(self, goal: int) -> float:
        return goal / 50 - 1 if self.is_zero_sum else float(goal)


@dataclass(frozen=True)
class _Node:
    """An immutable node of the game tree, so that OpenSpiel's many clones share it."""

    rules: _Rules
    state: State
    # For each step, its joint move and, if the game has them, each role's percepts.
    steps: tuple[tuple[list[str], list[list[str]]], ...] = ()
    # Each role's action, once the players have moved and chance has not.
    pending: list[int] | None = None

    def __deepcopy__(self, memo: object) -> "_Node":
        return self

    @cached_property
    def legal(self) -> list[list[int]]:
        """By role."""
        legal = [self.state.legal_actions(role) for role in self.rules.roles]
        if not all(legal) and not self.state.is_terminal:
            raise RulesError(f"{self.rules.roles[legal.index([])]} has no legal move in {self.state}")
        return legal

    @cached_property
    def player(self) -> int:
        rules, legal = self.rules, self.legal
        if not legal[0]:
            return _TERMINAL
        if len(self.steps) >= rules.max_length:
            raise LimitError(f"a match is longer than {rules.max_length} steps; give a greater max_length")
        choosers = [player for player, role in enumerate(rules.players) if len(legal[role]) > 1]
        if self.pending is not None or (self.is_random and not choosers):
            return _CHANCE
        if not rules.takes_turns:
            return _SIMULTANEOUS
        if len(choosers) > 1:
            raise InputError(f"players move at once in {self.state}; give turn_taking=False")
        if choosers:
            return choosers[0]
        # A forced move goes to the player that does more than wait.
        forced = [rules.moves[role][legal[role][0]] for role in rules.players]
        return next((player for player, move in enumerate(forced) if move != "noop"), 0)

    @property
    def is_random(self) -> bool:
        return self.rules.chance is not None and len(self.legal[self.rules.chance]) > 1

    def role(self, player: int) -> int:
        chance = self.rules.chance
        return chance if player == _CHANCE and chance is not None else self.rules.players[player]

    def after(self, players: Sequence[int], actions: Sequence[int]) -> "_Node":
        rules = self.rules
        if self.player == _TERMINAL or len(players) != len(actions) or _SIMULTANEOUS in players:
            raise IllegalMoveError(f"the actions {list(actions)} do not fit this node")
        joint = list(self.pending or [legal[0] for legal in self.legal])
        for role, action in zip(map(self.role, players), actions, strict=True):
            if action not in self.legal[role]:
                raise IllegalMoveError(f"action {action} is not legal for {rules.roles[role]} in {self.state}")
            joint[role] = action
        if self.is_random and self.player != _CHANCE:
            return replace(self, pending=joint)
        moves = [known[action] for known, action in zip(rules.moves, joint, strict=True)]
        percepts = [self.state.percepts(moves, role) for role in rules.roles] if rules.game.has_percepts else []
        return _Node(rules, self.state.next(moves), (*self.steps, (moves, percepts)))

    def returns(self) -> list[float]:
        rules = self.rules
        if self.player != _TERMINAL:
            return [0.0] * len(rules.players)
        found = self.state.goals
        goals = [goal for role in rules.players if (goal := found[role]) is not None and 0 <= goal <= 100]
        if len(goals) < len(rules.players):
            raise RulesError(f"a player has no single goal from 0 to 100 in {self.state}")
        if rules.goal_sum not in (None, sum(goals)):
            raise InputError(f"the goals {goals} do not add up to {rules.goal_sum}; give constant_sum=False")
        return [rules.utility(goal) for goal in goals]


def _game_type(rules: _Rules | None) -> pyspiel.GameType:
    """Without rules, the most general type."""
    utility = _Type.Utility.GENERAL_SUM
    if rules and rules.goal_sum is not None:
        utility = _Type.Utility.ZERO_SUM if rules.is_zero_sum else _Type.Utility.CONSTANT_SUM
    is_open, is_certain = rules and not rules.game.has_percepts, rules and rules.chance is None
    return _Type(
        short_name="gdl",
        long_name="A game written in GDL",
        dynamics=_Type.Dynamics.SEQUENTIAL if rules and rules.takes_turns else _Type.Dynamics.SIMULTANEOUS,
        chance_mode=_Type.ChanceMode.DETERMINISTIC if is_certain else _Type.ChanceMode.EXPLICIT_STOCHASTIC,
        information=_Type.Information.PERFECT_INFORMATION if is_open else _Type.Information.IMPERFECT_INFORMATION,
        utility=utility,
        reward_model=_Type.RewardModel.TERMINAL,
        max_num_players=len(rules.players) if rules else 100,
        min_num_players=len(rules.players) if rules else 1,
        provides_information_state_string=True,
        provides_information_state_tensor=False,
        provides_observation_string=True,
        provides_observation_tensor=True,
        parameter_specification={"rules": "tic-tac-toe", "digest": ""},
    )


# OpenSpiel serialises a game as its parameters, and those cannot hold the text of rules.
_LOADED: dict[str, _Rules] = {}


class _Game(pyspiel.Game):
    def __init__(self, source: _Rules | dict[str, str] | None = None) -> None:
        self.rules = rules = source if isinstance(source, _Rules) else self._find(source or {})
        _LOADED[rules.digest] = rules
        info = pyspiel.GameInfo(
            num_distinct_actions=max(len(rules.moves[role]) for role in rules.players),
            max_chance_outcomes=0 if rules.chance is None else len(rules.moves[rules.chance]),
            num_players=len(rules.players),
            min_utility=rules.utility(0),
            max_utility=rules.utility(100),
            utility_sum=0.0 if rules.is_zero_sum else rules.goal_sum,
            max_game_length=rules.max_length,
        )
        name = rules.game.name if re.fullmatch(r"[A-Za-z_./][\w./-]*", rules.game.name) else "unnamed"
        super().__init__(_game_type(rules), info, {"rules": name, "digest": rules.digest})

    @staticmethod
    def _find(parameters: dict[str, str]) -> _Rules:
        name, digest = parameters.get("rules", "tic-tac-toe"), parameters.get("digest")
        rules = _LOADED.get(digest or "") or _Rules.sample(Game(name), None, None, None)
        if digest and digest != rules.digest:
            raise InputError(f"{name} had other rules or options; call load_game with those first")
        return rules

    def __reduce__(self) -> tuple[Any, ...]:
        return _Game, (self.rules,)

    def new_initial_state(self) -> "_State":
        return _State(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> "_Observer":
        return _Observer(self.rules, bool(getattr(iig_obs_type, "perfect_recall", False)))


class _State(pyspiel.State):
    def __init__(self, game: _Game) -> None:
        super().__init__(game)
        self.node = _Node(game.rules, game.rules.game.initial_state)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        # OpenSpiel's own pickle names the game, which another process cannot load if it has no file.
        return _restore_state, (self.node.rules, self.serialize())

    def current_player(self) -> int:
        return self.node.player

    def is_terminal(self) -> bool:
        return self.node.player == _TERMINAL

    def _legal_actions(self, player: int) -> list[int]:
        return self.node.legal[self.node.role(player)]

    def chance_outcomes(self) -> list[tuple[int, float]]:
        actions = self._legal_actions(_CHANCE)
        return [(action, 1 / len(actions)) for action in actions]

    def _apply_action(self, action: int) -> None:
        self.node = self.node.after([self.node.player], [action])

    def _apply_actions(self, actions: list[int]) -> None:
        self.node = self.node.after(range(len(self.node.rules.players)), actions)

    def _action_to_string(self, player: int, action: int) -> str:
        moves = self.node.rules.moves[self.node.role(player)]
        return moves[action] if action < len(moves) else f"unused action {action}"

    def returns(self) -> list[float]:
        return self.node.returns()

    def __str__(self) -> str:
        return f"{self.node.state} after {self.node.pending}" if self.node.pending else str(self.node.state)


def _restore_state(rules: _Rules, text: str) -> pyspiel.State:
    return _Game(rules).deserialize_state(text)


class _Observer:
    """The information state, if it has perfect recall, and otherwise the observation."""

    def __init__(self, rules: _Rules, recalls: bool) -> None:
        self._recalls = recalls
        size = max(len(rules.features[role]) for role in rules.players)
        self.tensor = None if recalls else np.zeros(size, np.float32)
        self.dict = {} if recalls else {"observation": self.tensor}

    def set_from(self, state: _State, player: int) -> None:
        if self.tensor is None:
            return
        node, role = state.node, state.node.role(player)
        if node.rules.game.has_percepts:
            self.tensor.fill(0)
            self.tensor[[node.rules.features[role][name] for name in self._features(node, role)]] = 1
        else:
            self.tensor[:] = node.state.to_array()

    def string_from(self, state: _State, player: int) -> str:
        node, role = state.node, state.node.role(player)
        is_hidden = node.rules.game.has_percepts
        if not self._recalls:
            return " ".join(sorted(self._features(node, role))) if is_hidden else str(node.state)
        steps = ([moves[role], *percepts[role]] if is_hidden else moves for moves, percepts in node.steps)
        return "\n".join([node.rules.roles[role], *map(" ".join, steps)])

    @staticmethod
    def _features(node: _Node, role: int) -> set[str]:
        """Those of `Batch.features` that are true."""
        features = set()
        for steps, moved, perceived in ((node.steps, "did", "saw"), (node.steps[-1:], "does", "sees")):
            for moves, percepts in steps:
                features |= {f"({moved} {moves[role]})", *(f"({perceived} {it})" for it in percepts[role])}
        return features


pyspiel.register_game(_game_type(None), _Game)
