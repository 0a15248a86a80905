"""The bundled games against OpenSpiel's own, move for move over seeded random matches."""

import random
from collections import Counter
from collections.abc import Callable, Iterator

import pyspiel

import hornet_gdl as hornet

Spell = Callable[[pyspiel.State, int], str]


def play(state: hornet.State, role: str, move: str) -> hornet.State:
    return state.next([move if it == role else "noop" for it in state.game.roles])


def follow(
    ours: hornet.State, theirs: pyspiel.State, roles: tuple[str, ...], spell: Spell, seed: int
) -> Iterator[hornet.State]:
    """Plays `theirs` to its end, and yields our state after each move. `roles` are in OpenSpiel's order."""
    choices = random.Random(seed)
    while not theirs.is_terminal():
        mover = roles[theirs.current_player()]
        actions = {spell(theirs, action): action for action in theirs.legal_actions()}
        assert not ours.is_terminal, theirs
        for role in ours.game.roles:
            assert sorted(ours.legal_moves(role)) == (sorted(actions) if role == mover else ["noop"]), theirs
        move = choices.choice(sorted(actions))
        theirs.apply_action(actions[move])
        ours = play(ours, mover, move)
        yield ours


def assert_same_end(ours: hornet.State, theirs: pyspiel.State, roles: tuple[str, ...], goal_per_unit: int = 50) -> None:
    assert ours.is_terminal, theirs
    goals = dict(zip(ours.game.roles, ours.goals, strict=True))
    assert [goals[role] for role in roles] == [50 + goal_per_unit * units for units in theirs.returns()], theirs


def spell_chess(state: pyspiel.State, action: int) -> str:
    castling = {"O-O": "(castle kingside)", "O-O-O": "(castle queenside)"}
    algebraic = state.action_to_string(action).rstrip("+#")
    if algebraic in castling:
        return castling[algebraic]
    move = pyspiel.chess.action_to_move(action, state.board()).to_lan()
    squares, promotion = " ".join(move[:4]), move[4:]
    if promotion:
        pieces = {"n": "knight", "b": "bishop", "r": "rook", "q": "queen"}
        return f"(promote {squares} {pieces[promotion]})"
    return f"(move {squares})"


def has_only_minor_pieces(state: hornet.State) -> bool:
    return not any(state.prove(f"(true (cell ?col ?row ?player {piece}))") for piece in ("pawn", "rook", "queen"))


def test_chess() -> None:
    game, reference = hornet.Game("chess", engine="propnet"), pyspiel.load_game("chess")
    roles = ("black", "white")
    endings = set()
    for seed in range(40):
        theirs = reference.new_initial_state()
        states = [game.initial_state, *follow(game.initial_state, theirs, roles, spell_chess, seed)]
        ours = states[-1]
        if ours.is_terminal:
            assert_same_end(ours, theirs, roles)
            endings.add("mate" if ours.prove("mate") else "fifty moves" if ours.prove("can_move") else "stalemate")
            continue
        # Only OpenSpiel draws by repetition, or for lack of material.
        assert theirs.returns() == [0, 0]
        positions = [[it for it in state.fluents if it.startswith(("(cell", "(control"))] for state in states]
        assert positions.count(positions[-1]) >= 3 or has_only_minor_pieces(ours), theirs
    assert endings == {"mate", "stalemate", "fifty moves"}


def spell_go(state: pyspiel.State, action: int) -> str:
    row, column = divmod(action, 9)
    return "pass" if row == 9 else f"(place {column + 1} {row + 1})"


def test_go() -> None:
    game = hornet.Game("go", engine="propnet")
    reference = pyspiel.load_game("go(board_size=9,komi=7.5,max_game_length=200)")
    roles = ("black", "white")
    seen: Counter[str] = Counter()
    for seed in range(100):
        theirs = reference.new_initial_state()
        states = list(follow(game.initial_state, theirs, roles, spell_go, seed))
        ours = states[-1]
        if theirs.returns() == [0, 0]:
            # Only OpenSpiel draws by repetition.
            boards = [[it for it in state.fluents if it.startswith("(cell")] for state in states]
            assert boards[-1] in boards[:-2], theirs
            continue
        assert_same_end(ours, theirs, roles)
        seen["two passes" if "(passes 2)" in ours.fluents else "the last round"] += 1
        seen["ko"] += sum(fluent.startswith("(ko") for state in states for fluent in state.fluents)
    assert seen["two passes"] and seen["the last round"] and seen["ko"], seen


def spell_checkers(state: pyspiel.State, action: int) -> str:
    move = state.action_to_string(action)
    rows = abs(int(move[1]) - int(move[3]))
    return f"({'jump' if rows == 2 else 'move'} {' '.join(move)})"


def test_checkers() -> None:
    game, reference = hornet.Game("checkers", engine="propnet"), pyspiel.load_game("checkers")
    roles = ("black", "white")
    results = set()
    for seed in range(100):
        theirs = reference.new_initial_state()
        *_, ours = follow(game.initial_state, theirs, roles, spell_checkers, seed)
        if theirs.returns() == [0, 0]:
            # OpenSpiel draws after half as many moves without a jump.
            assert "(quiet_steps 40)" in ours.fluents, theirs
        else:
            assert_same_end(ours, theirs, roles)
        results.add(theirs.returns()[0])
    assert results == {-1, 0, 1}


def spell_kuhn_poker(state: pyspiel.State, action: int) -> str:
    is_facing_bet = 1 in state.history()[2:]
    return (("fold", "call") if is_facing_bet else ("check", "bet"))[action]


def test_kuhn_poker() -> None:
    """The whole tree, in which a player must tell apart the same histories as in OpenSpiel."""
    game, reference = hornet.Game("kuhn-poker"), pyspiel.load_game("kuhn_poker")
    roles = ("first", "second")
    views: set[tuple[str, str]] = set()
    ends = []

    def walk(ours: hornet.State, theirs: pyspiel.State, told: dict[str, str], mover: str, move: str) -> None:
        """`theirs` has already made the move. `told` is each player's moves and percepts before it."""
        moves = [move if role == mover else "noop" for role in game.roles]
        told = {role: f"{told[role]} {moves[at]} {ours.percepts(moves, role)}" for at, role in enumerate(roles)}
        ours = ours.next(moves)
        if theirs.is_terminal():
            assert_same_end(ours, theirs, roles, goal_per_unit=25)
            ends.append(ours)
            return
        mover = roles[theirs.current_player()]
        views.add((told[mover], theirs.information_state_string()))
        actions = {spell_kuhn_poker(theirs, action): action for action in theirs.legal_actions()}
        assert not ours.is_terminal and sorted(ours.legal_moves(mover)) == sorted(actions)
        for move, action in actions.items():
            walk(ours, theirs.child(action), told, mover, move)

    for deal in game.initial_state.legal_moves("random"):
        theirs = reference.new_initial_state()
        for card in deal.strip("()").split()[1:]:
            theirs.apply_action(["jack", "queen", "king"].index(card))
        walk(game.initial_state, theirs, dict.fromkeys(roles, ""), "random", deal)
    assert len(set(ends)) == 30
    assert len(views) == len({view[0] for view in views}) == len({view[1] for view in views}) == 12
