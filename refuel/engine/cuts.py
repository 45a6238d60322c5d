"""Subset-row cuts: of any three jobs, at most one duty can do two or more.

They are the cuts of Jepsen, Petersen, Spoorendonk and Pisinger, with the limited memory of
Pecin, Pessoa, Poggi and Uchoa: two visits count only if the duty stays among the cut's
`memory` between them. A cut stays valid whatever its memory, and a small one keeps pricing fast.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from refuel.engine.compiled import kernel
from refuel.engine.problem import Walk

WORDS = 3
BITS = 56
MOST_CUTS = WORDS * BITS
LEAST_VIOLATION = 0.05
FORGETS, REMEMBERS, MEMBER = range(3)
"""A node's role in a cut: outside its memory, within it, or one of its three jobs."""


class Cut(NamedTuple):
    jobs: frozenset[int]
    memory: frozenset[int]


class CutPrices(NamedTuple):
    """The cuts with a price, as bit sets by node, and the summed price of any byte of bits."""

    contains: np.ndarray
    remembers: np.ndarray
    price_by_byte: np.ndarray


def cut_roles(cuts: Sequence[Cut], nodes: int) -> np.ndarray:
    """By node and cut, the role of the one in the other."""
    roles = np.full((nodes, len(cuts)), FORGETS, np.int8)
    roles[-1] = REMEMBERS  # a rest forgets nothing
    for k, cut in enumerate(cuts):
        roles[list(cut.memory), k] = REMEMBERS
        roles[list(cut.jobs), k] = MEMBER
    return roles


@kernel
def cut_prices(roles: np.ndarray, duals: np.ndarray) -> CutPrices:
    """Pack the cuts for labelling. Their duals are never positive."""
    contains = np.zeros((len(roles), WORDS), np.int64)
    remembers = np.zeros((len(roles), WORDS), np.int64)
    price_by_byte = np.zeros((8 * WORDS, 256))
    priced = 0
    for cut, dual in enumerate(duals):
        if dual < -1e-9:
            word, bit = divmod(priced, BITS)
            priced += 1
            for node in range(len(roles)):
                if roles[node, cut] == MEMBER:
                    contains[node, word] |= 1 << bit
                if roles[node, cut] != FORGETS:
                    remembers[node, word] |= 1 << bit
            byte, place = divmod(bit, 8)
            for value in range(256):
                if value & (1 << place):
                    price_by_byte[8 * word + byte, value] -= dual
    return CutPrices(contains, remembers, price_by_byte)


def violated_cuts(
    walks: Sequence[Walk], values: np.ndarray, visits: np.ndarray, most: int
) -> list[Cut]:
    """The most violated cuts, spread over the jobs. `visits` counts them by walk and job."""
    triples, violations = _violated_triples(np.ascontiguousarray(visits.T), values)
    cuts: list[Cut] = []
    uses = [0] * visits.shape[1]
    worst_first = triples[np.argsort(-violations, kind="stable")]
    for triple in worst_first[: 50 * most].tolist():
        if len(cuts) < most and all(uses[job] < 3 for job in triple):
            cuts.append(Cut(frozenset(triple), _memory(triple, walks, visits)))
            for job in triple:
                uses[job] += 1
    return cuts


def _memory(triple: list[int], walks: Sequence[Walk], visits: np.ndarray) -> frozenset[int]:
    """The nodes that the walks pass between two visits to a cut's jobs."""
    memory: set[int] = set()
    for k in np.flatnonzero(visits[:, triple].sum(axis=1) >= 2).tolist():
        places = [place for place, node in enumerate(walks[k]) if node in triple]
        for first, second in zip(places[::2], places[1::2], strict=False):
            memory.update(walks[k][first:second])
    return frozenset(memory)


@kernel
def _violated_triples(visits: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n = len(visits)
    together = np.zeros((n, n))
    for i in range(n):
        for j in range(i + 1, n):
            for walk, value in enumerate(values):
                together[i, j] += value * visits[i, walk] * visits[j, walk]
    triples = np.empty((100 * n, 3), np.int64)
    violations = np.empty(100 * n)
    found = 0
    for i in range(n):
        for j in range(i + 1, n):
            for k in range(j + 1, n):
                if together[i, j] + together[i, k] + together[j, k] < 1 + LEAST_VIOLATION:
                    continue
                violation = -1.0
                for walk, value in enumerate(values):
                    count = visits[i, walk] + visits[j, walk] + visits[k, walk]
                    violation += value * (count // 2)
                if violation >= LEAST_VIOLATION and found < len(violations):
                    triples[found, 0] = i
                    triples[found, 1] = j
                    triples[found, 2] = k
                    violations[found] = violation
                    found += 1
    return triples[:found], violations[:found]
