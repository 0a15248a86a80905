"""What many functions take, and its checks."""

import operator
import os
import secrets
from typing import TypeAlias

from ._core import Game
from .errors import InputError

Path: TypeAlias = str | os.PathLike[str]
GameLike: TypeAlias = Game | Path


def as_game(game: GameLike) -> Game:
    return game if isinstance(game, Game) else Game(game)


def integer(name: str, value: int, least: int = 0, most: int = 2**64 - 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be an integer, not {value!r}") from None
    if not least <= number <= most:
        raise InputError(f"{name} must be from {least} to {most}, not {number}")
    return number


def as_seed(seed: int | None) -> int:
    return secrets.randbits(30) if seed is None else integer("seed", seed)
