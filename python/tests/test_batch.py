import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hornet_gdl as hornet


def test_a_batch_agrees_with_the_prover(bundled: hornet.Game) -> None:
    game, batch = hornet.Game(bundled.name, engine="prover"), hornet.Batch(bundled, 70, seed=1)
    states = dict.fromkeys([0, 63, 69], game.initial_state)
    for _ in range(130):
        observations, masks, actions = batch.observations, batch.masks, batch.sample_actions()
        result = batch.step(actions)
        assert not result.truncated.any()
        for entry, state in states.items():
            legal = [state.legal_actions(role) for role in game.roles]
            assert [list(np.flatnonzero(mask)) for mask in masks[entry]] == legal
            assert game.has_percepts or (observations[entry] == state.to_array()).all()
            after = state.next([batch.actions(it)[actions[entry, at]] for at, it in enumerate(game.roles)])
            assert result.terminated[entry] == after.is_terminal
            assert tuple(result.goals[entry]) == (after.goals if after.is_terminal else (0,) * len(legal))
            states[entry] = game.initial_state if after.is_terminal else after
            assert batch.state(entry).fluents == states[entry].fluents


def test_a_role_observes_only_what_it_may_know() -> None:
    batch = hornet.Batch("monty-hall", 2)
    guest, host = batch.actions("guest").index, batch.actions("random").index
    batch.step([[guest("(pick 1)"), host(f"(hide {door})")] for door in (1, 2)])
    batch.step([[guest("noop"), host("(open 3)")]] * 2)
    assert batch.state(0) != batch.state(1)
    for seen in batch.observations[:, 0]:
        known = {batch.features("guest")[at] for at in np.flatnonzero(seen)}
        assert known == {"(did (pick 1))", "(did noop)", "(does noop)", "(saw (opened 3))", "(sees (opened 3))"}
    with pytest.raises(hornet.UnsupportedError):
        _ = batch.planes


def test_planes_show_the_board() -> None:
    batch = hornet.Batch("connect-four", 1)
    batch.step([[batch.actions("red").index("(drop 2)"), batch.RANDOM]])
    planes = dict(zip(batch.plane_names, batch.planes[0], strict=True))
    assert np.argwhere(planes["cell red"]).tolist() == [[5, 1]]
    assert planes["cell yellow"].shape == (6, 7)
    assert planes["control yellow"].all()


@pytest.mark.parametrize(
    "actions",
    [[[0, 0]] * 2, [[99, -1]] * 2, [[-2, -1]] * 2, [[-1, -1]], [[0.5, 1]] * 2, [[1], []], "x", [[2**64 - 1] * 2] * 2],
)
def test_bad_actions_change_nothing(actions: list[list[int]]) -> None:
    batch = hornet.Batch("tic-tac-toe", 2)
    with pytest.raises(hornet.InputError):
        batch.step(actions)
    assert batch.state(1) == batch.game.initial_state


def test_a_seed_repeats_the_random_actions() -> None:
    batch = hornet.Batch("hex", 100, seed=5)
    first = batch.sample_actions()
    assert (batch.sample_actions() != first).any()
    batch.reset(seed=5)
    assert (batch.sample_actions() == first).all()


@pytest.mark.parametrize("auto_reset", [False, True])
def test_a_dead_end_truncates(dead_end: hornet.Game, auto_reset: bool) -> None:
    batch = hornet.Batch(dead_end, 2, auto_reset=auto_reset)
    result = batch.step([[0], [1]])
    assert (list(result.truncated), list(result.terminated)) == ([True, False], [False, True])
    assert batch.step([[1], [1]]).terminated.all() == auto_reset


def test_a_game_without_a_circuit_plays_one_state_at_a_time() -> None:
    game = hornet.Game("reversi", max_propnet_memory=1000)
    with pytest.raises(hornet.UnsupportedError, match="one state at a time"):
        hornet.Batch(game)
    assert len(game.initial_state.legal_moves(game.roles[0])) == 4


def test_the_example_learns() -> None:
    output = subprocess.check_output([sys.executable, Path(__file__).parents[2] / "examples/learn.py"], text=True)
    first, *_, last = map(int, re.findall(r"(\d+)%", output))
    assert first < 50 < 80 < last
