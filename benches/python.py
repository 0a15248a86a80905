"""Steps a second from Python, each with an observation and a legal mask in NumPy, on one core."""

import time
from collections.abc import Callable

import numpy as np

import hornet_gdl as hornet
from hornet_gdl import pettingzoo


def rate(work: Callable[[], int]) -> float:
    steps, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < 3:
        steps += work()
    return steps / elapsed


def batch_rate(game: str) -> float:
    batch = hornet.Batch(game, 1024, seed=1)

    def step() -> int:
        _ = batch.observations, batch.masks
        return len(batch.step(batch.sample_actions()).terminated)

    return rate(step)


def loop_rate(env: pettingzoo.env) -> float:
    rng = np.random.default_rng(1)

    def play() -> int:
        env.reset()
        steps = 0
        for _ in env.agent_iter():
            seen, _, terminated, truncated, _ = env.last()
            if terminated or truncated:
                env.step(None)
            else:
                legal = seen["action_mask"].nonzero()[0]
                env.step(legal[int(rng.random() * len(legal))])
                steps += 1
        return steps

    return rate(play)


if __name__ == "__main__":
    for name in ("connect-four", "reversi"):
        print(f"{name}: Batch {batch_rate(name):,.0f}, PettingZoo's loop {loop_rate(pettingzoo.env(name)):,.0f}")
