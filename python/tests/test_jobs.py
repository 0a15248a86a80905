import _thread
import json
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from xml.etree import ElementTree

import pytest

import hornet_gdl as hornet


def test_simulate_gives_what_the_command_gives(command: Callable[..., str], tmp_path: Path) -> None:
    ours, theirs, copied = tmp_path / "ours", tmp_path / "theirs", tmp_path / "copied"
    summary = hornet.simulate("goofspiel", 2000, seed=1, record=ours)
    printed = command("simulate", "goofspiel", "-n2000", "--seed=1", "--engine=propnet", "--json", "--record", theirs)
    assert summary.to_dict() == json.loads(printed)
    hornet.write_records(copied, hornet.read_records(ours))
    assert ours.read_bytes() == theirs.read_bytes() == copied.read_bytes()
    assert sum(summary.length_counts.values()) == sum(summary.goal_counts[0].values()) == 2000
    assert set(summary.roles) <= set(ElementTree.fromstring(summary.to_svg()).itertext())
    record = next(hornet.read_records(ours))
    assert list(record.states("goofspiel")[-1].goals) == record.goals


def test_a_run_that_cannot_start_overwrites_nothing(tmp_path: Path) -> None:
    path, rules = tmp_path / "nim.kif", hornet.Game("nim").rules
    path.write_text(rules)
    with pytest.raises(hornet.InputError):
        hornet.simulate(path, record=path)
    with pytest.raises(hornet.InputError):
        hornet.simulate("nim", players=["random"], record=path)
    assert path.read_text() == rules
    with pytest.raises(hornet.FileError, match="cannot write"):
        hornet.simulate("nim", record=tmp_path)


def test_fuzz_and_verify_show_a_fault(dead_end: hornet.Game) -> None:
    [fault] = hornet.fuzz(dead_end, matches=100, seed=1).faults
    assert (fault.kind, fault.role, fault.moves) == ("no-legal-move", "walker", [["left"]])
    properties = hornet.verify(dead_end).properties
    assert (properties["playable"].result, properties["playable"].moves) == ("refuted", [["left"]])
    assert properties["terminates"].result == "proved"


def test_solve_takes_a_game_or_a_state() -> None:
    solution = hornet.solve("tic-tac-toe", count=True)
    assert (solution.solved, solution.values, solution.states) == (True, [50, 50], 5478)
    start = hornet.Game("tic-tac-toe").initial_state
    assert hornet.solve(start.next(["(mark 2 2)", "noop"]).next(["noop", "(mark 1 2)"])).values == [100, 0]


@pytest.fixture
def sigint() -> Iterator[None]:
    """Makes SIGINT raise. A process that a shell starts in the background inherits it as ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("sigint")
@pytest.mark.parametrize(
    "job",
    [
        lambda game: hornet.simulate(game, 10**15),
        lambda game: hornet.simulate(game, 2, players=[hornet.Mcts(move_time=10**6)] * 2),
        lambda game: hornet.fuzz(game, seconds=10**6),
        lambda game: hornet.solve(game, seconds=10**6),
        lambda game: hornet.Match(game, [hornet.Mcts(move_time=10**6)] * 2).play(),
        lambda game: hornet.Game(game.name, engine="prover").initial_state.playouts(10**7),
    ],
)
def test_ctrl_c_stops_a_job_that_would_not_end(job: Callable[[hornet.Game], object]) -> None:
    game = hornet.Game("reversi")
    # The timer can only fire if the job lets go of the GIL.
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        job(game)
    assert len(game.initial_state.playouts(3)) == 3


def test_an_interrupted_record_has_no_gap(tmp_path: Path) -> None:
    def stop(matches: int) -> None:
        if matches:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hornet.simulate("nim", 10**15, record=tmp_path / "nim", progress=stop)
    numbers = [record.number for record in hornet.read_records(tmp_path / "nim")]
    assert numbers == list(range(len(numbers))) != []


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_bar_shows_when_asked(progress: bool | None, capsys: pytest.CaptureFixture[str]) -> None:
    hornet.fuzz("nim", seconds=0.7, progress=progress)
    assert ("fuzz [" in capsys.readouterr().err) == bool(progress)
