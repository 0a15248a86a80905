import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

import hornet_gdl as hornet

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def command() -> Callable[..., str]:
    """Runs `hornet`, checks its exit code, and returns what it prints."""

    def run(*arguments: object, code: int = 0) -> str:
        line = ["cargo", "run", "--quiet", "--locked", "--", *map(str, arguments)]
        ran = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=False)
        assert ran.returncode == code, ran.stderr
        return ran.stdout

    return run


@pytest.fixture(params=hornet.games())
def bundled(request: pytest.FixtureRequest) -> hornet.Game:
    return hornet.Game(request.param)


@pytest.fixture
def dead_end() -> hornet.Game:
    """After `left` nothing is legal, though the game is not over."""
    return hornet.Game.parse("""
        (role walker) (init start)
        (<= (legal walker left) (true start)) (<= (legal walker right) (true start))
        (<= (next (went ?way)) (does walker ?way))
        (<= terminal (true (went right))) (goal walker 100)""")
