"""Match records, in the format of the command."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

from . import _core
from ._arguments import GameLike, Path, as_game
from ._core import State
from .errors import FileError

_JSON_NAMES = {
    "number": "number",
    "seed": "seed",
    "players": "playerNamesFromHost",
    "moves": "moves",
    "is_completed": "isCompleted",
    "goals": "goalValues",
    "errors": "errors",
    "game_url": "gameMetaURL",
}


@dataclass(frozen=True)
class Record:
    """One match. `moves` are its joint moves; `errors` has a row for the start, and then one for each step."""

    moves: list[list[str]]
    number: int | None = None
    seed: int | None = None
    players: list[str] | None = None
    is_completed: bool = False
    goals: list[int | None] | None = None
    errors: list[list[str]] | None = None
    game_url: str | None = None

    def states(self, game: GameLike) -> list[State]:
        """Replays the match, and gives every state from the first to the last."""
        return _core.replay(as_game(game), self._line())

    def to_html(self, game: GameLike) -> str:
        """A self-contained page that steps through the match."""
        return _core.record_html(as_game(game), self._line())

    def to_dict(self) -> dict[str, Any]:
        """The JSON of its line in a match file."""
        fields = {key: getattr(self, name) for name, key in _JSON_NAMES.items()}
        return {"version": 1} | {key: value for key, value in fields.items() if value is not None}

    def _line(self) -> str:
        return json.dumps(self.to_dict(), separators=(",", ":"), ensure_ascii=False) + "\n"


def parse_record(line: str) -> Record:
    fields = json.loads(line)
    return Record(**{name: fields[key] for name, key in _JSON_NAMES.items() if key in fields})


def read_records(path: Path) -> Iterator[Record]:
    """Reads a match file as `hornet replay` does, one match at a time."""
    return map(parse_record, iter(_core.RecordReader(path).read, None))


def write_records(path: Path, records: Iterable[Record]) -> None:
    """Writes a match file. The records may come from that same file."""
    lines = [record._line().encode() for record in records]
    with record_file(path) as write:
        write(b"".join(lines))


@contextmanager
def record_file(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Gives a function that writes. The file is emptied at the first write, so a run that cannot start spares it."""
    file: BinaryIO | None = None

    def write(lines: bytes) -> None:
        nonlocal file
        try:
            file = file or open(path, "wb", buffering=0)  # noqa: SIM115
            while lines:
                lines = lines[file.write(lines) :]
        except OSError as error:
            raise FileError(f"cannot write {os.fspath(path)}: {error.strerror}") from error

    try:
        yield write
        write(b"")
    finally:
        if file:
            file.close()
