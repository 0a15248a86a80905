import copy
import doctest
import json
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import hornet_gdl as hornet


@pytest.mark.parametrize("engine", ["prover", "propnet"])
def test_a_match_is_played_state_by_state(engine: str) -> None:
    game = hornet.Game("connect-four", engine=engine)
    assert (game.engine, game.roles) == (engine, ("red", "yellow"))
    state = game.initial_state
    assert state.legal_moves("red") == [f"(drop {column})" for column in range(1, 8)]
    for _ in range(3):
        state = state.next(["(drop 4)", "noop"]).next(["noop", "(drop 5)"])
    assert not state.is_terminal
    state = state.next(["(drop 4)", "noop"])
    assert (state.is_terminal, state.goals, state.legal_moves("red")) == (True, (100, 0), [])
    assert [game.fluents[at] for at in np.flatnonzero(state.to_array())] == list(state.fluents)


def test_states_are_values(bundled: hornet.Game) -> None:
    start = bundled.initial_state
    later = start.next([start.legal_moves(role)[0] for role in bundled.roles])
    copies = {pickle.loads(pickle.dumps(later)), copy.deepcopy(later), bundled.state(later.fluents)}
    assert copies == {later} != {start}
    assert ElementTree.fromstring(later.to_svg()).tag.endswith("svg")


def test_states_and_actions_mean_the_same_in_another_process(tmp_path: Path) -> None:
    path = tmp_path / "rules.kif"
    path.write_text(hornet.Game("breakthrough").rules)
    state = hornet.Game(path, engine="prover").initial_state
    path.unlink()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).legal_actions('white'))"
    other = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(state))
    assert json.loads(other) == hornet.Game("breakthrough", engine="propnet").initial_state.legal_actions("white")


def test_queries_and_percepts() -> None:
    state = hornet.Game("monty-hall").initial_state.next(["(pick 1)", "(hide 2)"])
    assert state.prove("(true (car 2))")
    assert state.findone("(true (car 1))") is None
    assert state.findall("(legal random (open ?door))") == [{"?door": "3"}]
    assert state.percepts(["noop", "(open 3)"], "guest") == ["(opened 3)"]


def test_playouts_agree_with_simulate_on_any_thread() -> None:
    game = hornet.Game("tic-tac-toe")
    wins = hornet.simulate(game, 500, seed=3).wins
    for goals in ThreadPoolExecutor(3).map(lambda _: game.initial_state.playouts(500, seed=3), range(6)):
        assert list((goals == 100).sum(axis=0)) == wins


def test_bad_rules_raise_with_their_place() -> None:
    rules = "(role a)\n(<= terminal (not terminal))"
    with pytest.raises(hornet.RulesError, match=r"mine\.kif:2") as raised:
        hornet.Game.parse(rules, name="mine.kif")
    errors = [it for it in hornet.check_text(rules, name="mine.kif") if it.severity == "error"]
    assert pickle.loads(pickle.dumps(raised.value)).diagnostics == errors
    assert hornet.check("nim") == []


NIM = hornet.Game("nim")


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (hornet.FileError, lambda: hornet.Game("no-such-game")),
        (hornet.FileError, lambda: hornet.Game("no/such.kif")),
        (hornet.LimitError, lambda: hornet.Game.parse("(" * 100_000)),
        (hornet.InputError, lambda: hornet.Game("nim", engine="steam")),
        (hornet.InputError, lambda: hornet.Game("nim", max_stops=1)),
        (hornet.InputError, lambda: hornet.Game("nim", max_steps=float("nan"))),
        (hornet.InputError, lambda: NIM.initial_state.legal_moves("third")),
        (hornet.InputError, lambda: NIM.initial_state.next([])),
        (hornet.InputError, lambda: NIM.initial_state.next(["(", "noop"])),
        (hornet.InputError, lambda: NIM.initial_state.playouts(2**63)),
        (hornet.InputError, lambda: NIM.state(["(heap ?x 1)"])),
        (hornet.IllegalMoveError, lambda: NIM.initial_state.next(["noop", "noop"])),
        (hornet.InputError, lambda: hornet.simulate(NIM, -1)),
        (hornet.InputError, lambda: hornet.simulate(NIM, players=["random"])),
        (hornet.InputError, lambda: hornet.simulate(NIM, players=["random", "oracle"])),
        (hornet.InputError, lambda: hornet.solve(NIM, seconds=-1)),
        (hornet.InputError, lambda: hornet.Match(NIM, []).play()),
        (hornet.InputError, lambda: hornet.Batch(NIM, 0)),
        (hornet.LimitError, lambda: hornet.simulate(hornet.Game("nim", max_steps=2))),
        (hornet.UnsupportedError, lambda: hornet.solve("monty-hall")),
    ],
)
def test_bad_input_raises(error: type[hornet.Error], call: Callable[[], object]) -> None:
    with pytest.raises(error):
        call()


def test_the_manual_shows_real_output(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    results = [doctest.testmod(hornet)]
    for page in ("README.md", "docs/python.md"):
        text = (Path(__file__).parents[2] / page).read_text(encoding="utf-8").replace("```", "")
        example = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
        results.append(doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example))
    assert all(result.attempted and not result.failed for result in results)
