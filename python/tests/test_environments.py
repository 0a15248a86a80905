import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test

import hornet_gdl as hornet
from hornet_gdl import gymnasium, pettingzoo

# The framework's tests advise on style, such as the names of agents.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")


def test_pettingzoo_accepts_both_interfaces(bundled: hornet.Game) -> None:
    api_test(pettingzoo.env(bundled), num_cycles=200)
    seed_test(lambda: pettingzoo.env(bundled), num_cycles=100)
    parallel_api_test(pettingzoo.parallel_env(bundled), num_cycles=200)
    parallel_seed_test(lambda: pickle.loads(pickle.dumps(pettingzoo.parallel_env(bundled))), num_cycles=100)


def test_gymnasium_accepts_the_puzzles(bundled: hornet.Game) -> None:
    if len(bundled.players) == 1:
        check_env(gym.make("hornet_gdl/Puzzle-v0", game=bundled.name).unwrapped)
        check_env(gymnasium.Env(bundled))
    else:
        with pytest.raises(hornet.UnsupportedError):
            gymnasium.Env(bundled)


@pytest.mark.parametrize(("columns", "rewards"), [([0, 1, 0, 1, 0, 1, 0], [1, -1]), ([0] * 7, [-1, 0])])
def test_a_win_and_an_illegal_move_are_rewarded(columns: list[int], rewards: list[int]) -> None:
    env, got = pettingzoo.env("connect-four"), {}
    env.reset()
    for agent in env.agent_iter():
        _, got[agent], terminated, _, _ = env.last()
        env.step(None if terminated else env.game.actions(agent).index(f"(drop {columns.pop(0) + 1})"))
    assert (columns, list(got.values())) == ([], rewards)


def test_a_simultaneous_move_does_not_leak() -> None:
    env, seen = pettingzoo.env("goofspiel"), []
    for choice in (0, -1):
        env.reset(seed=1)
        first = env.agent_selection
        env.step(np.flatnonzero(env.observe(first)["action_mask"])[choice])
        assert env.agent_selection != first
        seen.append(env.last()[0]["observation"].tolist())
    assert seen[0] == seen[1]


def test_switching_doors_wins_two_times_in_three() -> None:
    env, total = gymnasium.Env("monty-hall"), 0.0
    for seed in range(600):
        env.reset(seed=seed)
        total += sum(env.step(env.game.actions("guest").index(it))[1] for it in ("(pick 1)", "noop", "switch"))
    assert 360 < total < 440
