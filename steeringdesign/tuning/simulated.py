"""The search for any family's parameters on simulations with common random numbers."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .._parallel import cores
from ..analysis.linear_model import linear_policy_model
from ..metrics.hump import hump_sums, settling
from ..model import Loop
from ..policies import Linear, Policy
from ..simulation.engine import Engine, Scores
from ..simulation.noise import draw
from ..units import significant
from .candidate import Candidate, best_of
from .descent import Point, explore
from .exact import margin_slack

SEARCH_SEEDS = (range(1000, 1004), range(1004, 1008))  # in two batches, for two threads
_BLOCKS = 10


def search_family(
    loop: Loop,
    family: type[Policy],
    typical: dict[str, float],
    steps: int,
    cap: float,
    tick: Callable[[], object],
) -> Candidate:
    """Find a family's best parameters, around its `typical` ones."""
    noises = [draw(loop, steps, seeds) for seeds in SEARCH_SEEDS]
    free = np.concatenate([hump_sums(noise.free_phase) for noise in noises])
    edges = np.linspace(settling(steps), steps + 1, _BLOCKS + 1).astype(np.int64)
    windows = np.column_stack([edges[:-1], edges[1:]])
    seen: dict[Point, Candidate] = {}

    def evaluate(point: Point) -> Candidate:
        decades = tuple(np.round(point, 9))
        if decades not in seen:
            # A relay magnifies the last bits, which vary with the linear-algebra library.
            sizes = zip(typical.values(), decades, strict=True)
            values = [significant(significant(size, 2) * 10.0**by, 4) for size, by in sizes]
            policy = family(**dict(zip(typical, values, strict=True)))
            engine = Engine(loop, policy)
            scores = list(pool.map(lambda noise: engine.score(noise, windows), noises))
            seen[decades] = _judge(loop, policy, scores, free)
            tick()
        return seen[decades]

    with ThreadPoolExecutor(cores()) as pool:
        explore(evaluate, len(typical), cap)
    return best_of(seen.values(), cap)


def _judge(loop: Loop, policy: Policy, scores: list[Scores], free: np.ndarray) -> Candidate:
    if any(score.stopped.any() for score in scores):
        return Candidate(policy)
    means = np.concatenate([score.mean for score in scores])
    within = np.mean(np.concatenate([score.deviation for score in scores]) ** 2)
    between = means.var(axis=1).mean()
    # A loop too weak to hold the clock has a low hump, and an offset that never settles.
    if between > 0.25 * within:
        return Candidate(policy)
    shortfall = 0.0
    if isinstance(policy, Linear):
        model = linear_policy_model(loop, policy)
        if not model.stable():
            return Candidate(policy)
        shortfall = -margin_slack(model).min()
    steered = np.concatenate([score.allan_sums for score in scores])
    # Allow for sampling error, so that the cap also holds on seeds that the search never saw.
    error = np.sqrt(steered / free).std(axis=0, ddof=1) / math.sqrt(len(free))
    hump = np.max(np.sqrt(steered.sum(axis=0) / free.sum(axis=0)) + 4 * error)
    return Candidate(policy, math.sqrt(within + between), float(hump), shortfall)
