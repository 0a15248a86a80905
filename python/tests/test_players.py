import pytest

import hornet_gdl as hornet


class Diarist(hornet.Player):
    """Plays its last legal move, and notes all that it is told."""

    def __init__(self) -> None:
        self.notes: list[object] = []

    def start(self, game: hornet.Game, role: str) -> None:
        self.notes.append(role)

    def choose(self, turn: hornet.Turn) -> str:
        self.notes.append((turn.step, turn.state, turn.last_move, len(turn.percepts)))
        return turn.legal_moves[-1]

    def finish(self, goal: int | None) -> None:
        self.notes.append(goal)


def fail(turn: hornet.Turn) -> str:
    raise ZeroDivisionError("no idea")


@pytest.mark.parametrize("is_served", [False, True])
def test_a_player_is_told_only_its_percepts(is_served: bool) -> None:
    player = Diarist()
    with hornet.Server(player, port=0) as server:
        record = hornet.Match("monty-hall", [server.url if is_served else player], seed=1).play()
    assert [moves[0] for moves in record.moves] == ["(pick 3)", "noop", "switch"]
    assert record.goals
    turns = [(0, None, None, 0), (1, None, "(pick 3)", 0), (2, None, "noop", 1)]
    assert player.notes[:4] == ["guest", *turns]
    assert player.notes[4:] == [None if is_served else record.goals[0]]


def test_a_function_can_search_the_state() -> None:
    def perfect(turn: hornet.Turn) -> str:
        assert turn.state
        return hornet.solve(turn.state).best[turn.game.roles.index(turn.role)] or turn.legal_moves[0]

    summary = hornet.simulate("tic-tac-toe", 10, seed=1, players=[perfect, "random"], rotate=True)
    assert [player["name"] for player in summary.players] == ["perfect", "random"]
    assert summary.players[0]["wins"] > summary.players[1]["wins"] == 0


def test_a_tournament_is_the_same_on_any_threads() -> None:
    players = [Diarist, hornet.Mcts(playouts=50)]
    one, three = (hornet.simulate("nim", 30, seed=2, players=players, threads=count) for count in (1, 3))
    assert one == three


def test_an_exception_of_a_player_is_not_lost() -> None:
    with pytest.raises(ZeroDivisionError):
        hornet.simulate("nim", players=[fail, "random"])
    with pytest.raises(ZeroDivisionError):
        hornet.Match("nim", [fail, "random"]).play()
    with pytest.raises(hornet.IllegalMoveError, match="resign"):
        hornet.Match("nim", ["random", lambda turn: "resign"]).play()
    with pytest.warns(UserWarning, match="second failed .* IL"):
        assert hornet.Match("nim", ["random", lambda turn: "resign"], play_clock=60).play().is_completed
