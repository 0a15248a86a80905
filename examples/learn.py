"""Learns connect four by REINFORCE, with a linear policy, as the second player against `random`."""

import numpy as np
from numpy.typing import NDArray

import hornet_gdl as hornet

ROLE, ROUNDS, LEARNING_RATE = 1, 150, 2.0

game = hornet.Game("connect-four")
batch = hornet.Batch(game, size=1024, seed=1, auto_reset=False)
rng = np.random.default_rng(1)
weights = np.zeros((len(game.fluents), batch.masks.shape[2]), np.float32)


def play_round() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Plays every match to its end. Returns the learner's goals, and the policy's gradient."""
    batch.reset()
    goals, is_over, steps = np.zeros(batch.size, np.float32), np.zeros(batch.size, bool), []
    while not is_over.all():
        seen = batch.observations.astype(np.float32) * ~is_over[:, None]
        logits = np.where(batch.masks[:, ROLE], seen @ weights, -1e9)
        policy = np.exp(logits - logits.max(axis=1, keepdims=True))
        policy /= policy.sum(axis=1, keepdims=True)

        actions = np.full((batch.size, len(game.roles)), batch.RANDOM)
        actions[:, ROLE] = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
        steps.append((seen, np.eye(policy.shape[1], dtype=np.float32)[actions[:, ROLE]] - policy))

        result = batch.step(actions)
        goals += result.goals[:, ROLE]
        is_over |= result.terminated | result.truncated
    advantage = (goals - goals.mean())[:, None] / (100 * batch.size)
    return goals, np.sum([seen.T @ (score * advantage) for seen, score in steps], axis=0)


for number in range(ROUNDS + 1):
    goals, gradient = play_round()
    weights += LEARNING_RATE * gradient
    if number % 25 == 0:
        print(f"round {number}: wins {np.mean(goals == 100):.0%} against random")
