import os
import signal
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from distributed import Client, LocalCluster

import hornet_gdl as hornet


@pytest.fixture(scope="module")
def client() -> Iterator[Client]:
    # With these arguments Dask uses the loopback interface alone.
    with LocalCluster(host="127.0.0.1", processes=True, dashboard_address=None) as cluster, Client(cluster) as it:
        yield it


@pytest.mark.parametrize(
    "run",
    [
        {"game": "goofspiel", "matches": 30_001},
        {"game": "nim", "matches": 0},
        {"game": hornet.Game("monty-hall", engine="prover"), "matches": 500},
        {"game": "connect-four", "matches": 41, "players": [hornet.Mcts(playouts=100), "random"], "rotate": True},
        {"game": "nim", "matches": 99, "players": [lambda turn: turn.legal_moves[-1], "random"]},
    ],
)
def test_a_cluster_gives_what_one_machine_gives(client: Client, tmp_path: Path, run: dict[str, Any]) -> None:
    spread = hornet.simulate(**run, seed=7, record=tmp_path / "spread", client=client)
    assert spread == hornet.simulate(**run, seed=7, record=tmp_path / "local")
    assert (tmp_path / "spread").read_bytes() == (tmp_path / "local").read_bytes()


def test_an_error_leaves_the_same_records(client: Client, tmp_path: Path) -> None:
    game = hornet.Game("connect-four", max_steps=40)
    for name, cluster in (("spread", client), ("local", None)):
        with pytest.raises(hornet.LimitError):
            hornet.simulate(game, 10**9, seed=1, record=tmp_path / name, client=cluster)
    assert (tmp_path / "spread").read_bytes() == (tmp_path / "local").read_bytes() != b""


def test_a_killed_worker_changes_nothing(client: Client, tmp_path: Path) -> None:
    matches, victims = 50_000, list(client.run(os.getpid).values())[:1]
    task_counts = []

    def kill_half_way(done: int) -> None:
        task_counts.append(len(client.futures))
        if matches / 2 < done < matches and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    spread = hornet.simulate("hex", matches, 7, record=tmp_path / "spread", client=client, progress=kill_half_way)
    assert not victims
    assert spread == hornet.simulate("hex", matches, 7, record=tmp_path / "local")
    assert (tmp_path / "spread").read_bytes() == (tmp_path / "local").read_bytes()
    assert max(task_counts) <= 4 * (os.cpu_count() or 1)
