"""The compiled inner loops of a study. They release the GIL, so that threads share the work."""

import numpy as np
from numba import njit

from tsgui.science.arrays import FloatArray, IntArray

# Sums may be reordered, which lets them use vector instructions. NaN keeps its meaning.
_compiled = njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")

# A pivot this much smaller than its diagonal entry has lost too many digits.
_LEAST_PIVOT = 1e-8


@_compiled
def assemble(
    states: FloatArray, target: FloatArray, sets: IntArray, rows: IntArray, first: IntArray, count: int
) -> FloatArray:
    """(case, row, column), with the columns [1, states of each channel, target].

    `states` is (device, channel, row, node) and `sets` is (case, set, channel). Row i holds the mean states,
    at `rows[i]`, of `count` sets starting with set `first[i]`.
    """
    channels, nodes, outputs = states.shape[1], states.shape[3], target.shape[1]
    joined = np.zeros((len(sets), len(rows), 1 + channels * nodes + outputs))
    share = 1.0 / count
    for case in range(len(sets)):
        for i in range(len(rows)):
            joined[case, i, 0] = 1.0
            for output in range(outputs):
                joined[case, i, 1 + channels * nodes + output] = target[rows[i], output]
            for channel in range(channels):
                start = np.uint64(1 + channel * nodes)
                for member in range(first[i], first[i] + count):
                    device, row = sets[case, member, channel], rows[i]
                    for node in range(np.uint64(nodes)):
                        joined[case, i, start + node] += share * states[device, channel, row, node]
    return joined


@_compiled
def solve(products: FloatArray, unknowns: int, ridges: FloatArray) -> FloatArray:
    """Ridge solutions as (problem, ridge, output, unknown), from sums of products of assembled rows.

    The first unknown is the intercept, and is not penalised. An ill-conditioned problem gives NaN.
    """
    size = products.shape[1]
    solutions = np.full((len(products), len(ridges), size - unknowns, unknowns), np.nan)
    factor = np.zeros((size + 3, size))
    for problem in range(len(products)):
        for index in range(len(ridges)):
            if not _cholesky(products[problem], unknowns, ridges[index], factor):
                continue
            # The target's rows of the factor are already forward-substituted.
            for j in range(unknowns - 1, -1, -1):
                for i in range(unknowns, size):
                    weight = factor[i, j] * factor[j, j]
                    solutions[problem, index, i - unknowns, j] = weight
                    for k in range(np.uint64(j)):
                        factor[i, k] -= weight * factor[j, k]
    return solutions


@_compiled
def _cholesky(products: FloatArray, unknowns: int, ridge: float, factor: FloatArray) -> bool:
    """The first `unknowns` columns of the lower factor, with the inverse of its diagonal.

    Four rows go at once to share their loads, so `factor` needs three spare rows.
    """
    last = len(products) - 1
    for j in range(unknowns):
        pivot = diagonal = products[j, j] + (ridge if j else 0.0)
        for k in range(np.uint64(j)):
            pivot -= factor[j, k] * factor[j, k]
        if not pivot > _LEAST_PIVOT * diagonal:
            return False
        factor[j, j] = inverse = 1.0 / np.sqrt(pivot)
        for i in range(j + 1, last + 1, 4):
            a = b = c = d = 0.0
            for k in range(np.uint64(j)):
                a += factor[i, k] * factor[j, k]
                b += factor[i + 1, k] * factor[j, k]
                c += factor[i + 2, k] * factor[j, k]
                d += factor[i + 3, k] * factor[j, k]
            factor[i, j] = (products[j, i] - a) * inverse
            factor[i + 1, j] = (products[j, min(i + 1, last)] - b) * inverse
            factor[i + 2, j] = (products[j, min(i + 2, last)] - c) * inverse
            factor[i + 3, j] = (products[j, min(i + 3, last)] - d) * inverse
    return True


@_compiled
def add_outputs(states: FloatArray, rows: IntArray, weights: FloatArray, output: FloatArray) -> None:
    """`output += states[rows] @ weights`, without the copy."""
    for i in range(len(rows)):
        total, row = 0.0, states[rows[i]]
        for node in range(np.uint64(len(weights))):
            total += row[node] * weights[node]
        output[i] += total
