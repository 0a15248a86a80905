"""Hosting one match, and entering the matches of other hosts."""

import logging
import threading
import warnings
from collections.abc import Sequence

from . import _core
from ._arguments import GameLike, as_game, as_seed, integer
from ._players import PlayerLike, entrant, player_name
from ._records import Record, parse_record

_START_CLOCK, _PLAY_CLOCK = 10, 5


def _is_url(player: PlayerLike) -> bool:
    return isinstance(player, str) and ":" in player


class Match:
    """A match between a player for each of `game.players`.

    A player is as in `simulate`, or the URL of a GGP player. The clocks are in seconds. There are none unless
    one is given or a player is remote, and then they are 10 and 5 by default. `dialect` is as in `hornet match`.
    """

    def __init__(
        self,
        game: GameLike,
        players: Sequence[PlayerLike],
        *,
        seed: int | None = None,
        start_clock: float | None = None,
        play_clock: float | None = None,
        dialect: str = "auto",
    ) -> None:
        self.game, self.players, self.seed = as_game(game), list(players), as_seed(seed)
        self._dialect = dialect
        self._clocks: tuple[float, float] | None = None
        if start_clock is not None or play_clock is not None or any(map(_is_url, self.players)):
            start = _START_CLOCK if start_clock is None else start_clock
            self._clocks = (start, _PLAY_CLOCK if play_clock is None else play_clock)

    def play(self) -> Record:
        """Plays the match. With clocks, a late or illegal move is replaced by a random one, with a warning."""
        seats = [(player_name(it), str(it) if _is_url(it) else entrant(it)) for it in self.players]
        record = parse_record(_core.play_match(self.game, seats, self.seed, self._clocks, self._dialect))
        for role, errors in zip(self.game.roles, zip(*record.errors or [], strict=True), strict=False):
            if failures := [error for error in errors if error]:
                warnings.warn(f"{role} failed {len(failures)} times, first with: {failures[0]}", stacklevel=2)
        return record


class Server:
    """Enters a player in GGP matches. Port 0 picks a free one, which `url` gives.

    Call `serve_forever`, or serve in the background during a `with` block. Events go to the logger
    "hornet_gdl".
    """

    def __init__(
        self,
        player: PlayerLike,
        *,
        host: str = "127.0.0.1",
        port: int = 9147,
        name: str | None = None,
        dialect: str = "auto",
    ) -> None:
        log, port = logging.getLogger("hornet_gdl").info, integer("port", port, 0, 65535)
        self._core = _core.Server(entrant(player), host, port, name or player_name(player), dialect, log)
        self.url = self._core.url
        self._thread = threading.Thread(target=self._core.run, daemon=True)

    def serve_forever(self) -> None:
        """Serves until Ctrl-C, or until another thread calls `stop`."""
        with self:
            # A join without a timeout cannot be interrupted on Windows.
            while self._thread.is_alive():
                self._thread.join(0.1)

    def stop(self) -> None:
        """Aborts the match in play, and closes the port."""
        self._core.stop()

    def __enter__(self) -> "Server":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        self._thread.join()
