import pickle
import subprocess
import sys

import numpy as np
import pyspiel
import pytest
from open_spiel.python import rl_environment
from open_spiel.python.algorithms import cfr, expected_game_score, get_all_states, mcts, minimax

import hornet_gdl as hornet
from hornet_gdl.openspiel import load_game


def test_openspiel_accepts_the_game(bundled: hornet.Game) -> None:
    game = load_game(bundled)
    pyspiel.random_sim_test(game, num_sims=3, serialize=True, verbose=False)
    assert rl_environment.Environment(game).reset().first()


def test_the_tree_of_tic_tac_toe_is_whole_and_drawn() -> None:
    game = pyspiel.load_game("gdl(rules=tic-tac-toe)")
    assert len(get_all_states.get_all_states(game, to_string=str)) == 5478
    assert minimax.alpha_beta_search(game)[0] == 0


def test_mcts_finds_a_win() -> None:
    game = load_game("connect-four")
    state = game.new_initial_state()
    for column in (1, 2, 1, 2, 1, 3):
        state.apply_action(state.string_to_action(f"(drop {column})"))
    random = np.random.RandomState(1)
    bot = mcts.MCTSBot(game, 2, 100, mcts.RandomRolloutEvaluator(1, random), random_state=random)
    assert state.action_to_string(bot.step(state)) == "(drop 1)"


def test_cfr_learns_to_switch_doors() -> None:
    game = load_game("monty-hall")
    solver = cfr.CFRPlusSolver(game)
    for _ in range(100):
        solver.evaluate_and_update_policy()
    [value] = expected_game_score.policy_value(game.new_initial_state(), [solver.average_policy()])
    assert round(value, 1) == 66.7


def test_a_simultaneous_game_converts_to_turns() -> None:
    game = load_game("goofspiel")
    assert game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
    pyspiel.random_sim_test(pyspiel.convert_to_turn_based(game), num_sims=3, serialize=False, verbose=False)


def test_a_state_of_parsed_rules_reaches_another_process() -> None:
    state = load_game(hornet.Game.parse(hornet.Game("nim").rules), max_length=50).new_initial_state().child(1)
    code = "import pickle, sys; it = pickle.load(sys.stdin.buffer); print(it, it.history(), it.legal_actions())"
    other = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(state))
    assert other.decode().strip() == f"{state} [1] {state.legal_actions()}"


@pytest.mark.parametrize(("name", "claim"), [("goofspiel", {"turn_taking": True}), ("tic-tac-toe", {"max_length": 4})])
def test_a_wrong_claim_is_caught_in_play(name: str, claim: dict[str, bool]) -> None:
    state = load_game(name, **claim).new_initial_state()
    with pytest.raises(hornet.Error, match=next(iter(claim))):
        while not state.is_terminal():
            state.apply_action(state.legal_actions()[0])
