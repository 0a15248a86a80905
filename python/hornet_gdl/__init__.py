"""Any game written in GDL, as a reasoner and as a learning environment.

>>> import hornet_gdl as hornet
>>> game = hornet.Game("connect-four")
>>> state = game.initial_state.next(["(drop 4)", "noop"])
>>> state.legal_moves("red")
['noop']

Terms are KIF strings. The adapters are the modules `gymnasium`, `openspiel` and `pettingzoo`.
"""

from ._analysis import Fault, FuzzReport, Solution, Verdict, Verification, check, check_text, fuzz, solve, verify
from ._batch import Batch, Transition
from ._core import VERSION, Game, State, Turn, games
from ._matches import Match, Server
from ._players import Mcts, Player
from ._records import Record, read_records, write_records
from ._simulation import Summary, simulate
from .errors import Diagnostic, Error, FileError, IllegalMoveError, InputError, LimitError, RulesError, UnsupportedError

__version__ = VERSION

__all__ = [
    "Batch",
    "Diagnostic",
    "Error",
    "Fault",
    "FileError",
    "FuzzReport",
    "Game",
    "IllegalMoveError",
    "InputError",
    "LimitError",
    "Match",
    "Mcts",
    "Player",
    "Record",
    "RulesError",
    "Server",
    "Solution",
    "State",
    "Summary",
    "Transition",
    "Turn",
    "UnsupportedError",
    "Verdict",
    "Verification",
    "check",
    "check_text",
    "fuzz",
    "games",
    "read_records",
    "simulate",
    "solve",
    "verify",
    "write_records",
]
