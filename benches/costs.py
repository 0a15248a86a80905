"""Fits the constants by which Hornet prices its engines. It needs an idle machine, and dozens of varied games."""

import argparse
import json
import math
import os
import re
import subprocess
from dataclasses import dataclass
from statistics import median, quantiles

SECONDS = "0.2"


@dataclass(frozen=True)
class Observation:
    """How long something took, and how many times it paid each constant."""

    seconds: float
    counts: tuple[float, ...]


@dataclass(frozen=True)
class Run:
    """The time of a step and of the set-up, and each count that was logged, by its name."""

    step: float
    setup: float
    log: dict[str, list[float]]


def bench(hornet: str, game: str, options: str, isa: str = "") -> Run | None:
    """None if the game is declined."""
    command = [hornet, "-vv", "bench", game, "--threads=1", "--json", "--seconds", SECONDS, *options.split()]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"HORNET_MAX_ISA": isa}, check=False
    )
    if done.returncode:
        return None
    log: dict[str, list[float]] = {}
    for name, value in re.findall(r"(\w+)=(\d[\d.]*)(?=\s)", done.stderr):
        log.setdefault(name, []).append(float(value))
    report = json.loads(done.stdout)
    return Run(report["seconds"] / max(report["states"], 1), report["setup_seconds"], log)


def errors(observations: list[Observation], constants: list[float]) -> list[float]:
    """The logarithm of each prediction over its measurement."""
    predicted = (sum(c * n for c, n in zip(constants, seen.counts, strict=True)) for seen in observations)
    return [math.log(guess / seen.seconds) for guess, seen in zip(predicted, observations, strict=True)]


def fit(observations: list[Observation]) -> list[float]:
    """The seconds for each constant that give the least absolute error in the logarithm, by coordinate descent."""
    width = len(observations[0].counts)
    constants = [median(seen.seconds / max(seen.counts[at], 1) for seen in observations) / width for at in range(width)]
    for sweep in range(200):
        step = 1 + 0.97**sweep
        for at in range(width):
            tries = [[*constants[:at], constants[at] * by, *constants[at + 1 :]] for by in (1, step, 1 / step)]
            constants = min(tries, key=lambda tried: sum(map(abs, errors(observations, tried))))
    return constants


def observe(hornet: str, game: str) -> dict[str, Observation]:
    """What a game says about each group of constants."""
    found = {}
    stepwise = "--engine=propnet --stepwise --evaluation="
    incremental = bench(hornet, game, stepwise + "incremental")
    if incremental is None:
        return {}
    # Of the nets with and without phases, the cheaper runs.
    counts, words = min(zip(incremental.log["counts"], incremental.log["scanned_words"], strict=True))
    found["STEP_COST+INCREMENTAL_COST COUNT_COST SCAN_COST"] = Observation(incremental.step, (1, counts, words))
    if base := bench(hornet, game, stepwise + "native", isa="avx2"):
        found["STEP_COST op"] = Observation(base.step, (1, base.log["ops"][0]))
        if base.setup > incremental.setup:
            found["COMPILE_COST"] = Observation(base.setup - incremental.setup, (base.log["inputs"][0],))
    for evaluation, name in (("native", "op_cost(host)"), ("interpreted", "op_cost(None)")):
        if run := bench(hornet, game, stepwise + evaluation):
            found[f"STEP_COST {name}"] = Observation(run.step, (1, run.log["ops"][0]))
    if lanes := bench(hornet, game, "--engine=propnet"):
        found["VECTOR_OP_COST"] = Observation(lanes.step * 512, (lanes.log["lanes"][0],))
    automatic = bench(hornet, game, "--engine=auto --stepwise")
    prover = bench(hornet, game, "--engine=prover --stepwise")
    if automatic and prover and "prover_work" in automatic.log:
        found["PROVER_WORK_COST"] = Observation(prover.step, (automatic.log["prover_work"][0],))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hornet", help="a release build of the command")
    parser.add_argument("games", nargs="+", help="rule files or bundled games")
    arguments = parser.parse_args()
    groups: dict[str, list[Observation]] = {}
    for game in arguments.games:
        for names, observation in observe(arguments.hornet, game).items():
            groups.setdefault(names, []).append(observation)

    _, op_seconds = fit(groups["STEP_COST op"])
    print(f"OP_SECONDS = {op_seconds:.2g}")
    for names, observations in groups.items():
        constants = fit(observations)
        values = (f"{name} = {it / op_seconds:.3g}" for name, it in zip(names.split(), constants, strict=True))
        low, *_, high = (math.exp(error) for error in quantiles(errors(observations, constants), n=10))
        print(f"{', '.join(values)}  (four games in five get {low:.2f} to {high:.2f} times their time)")


if __name__ == "__main__":
    main()
