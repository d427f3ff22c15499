"""Means and sums of products of state rows, formed once and kept for every readout that needs them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement, product

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.bank import StateBank
from tsgui.science.fitting.bank_cache import remembered
from tsgui.science.fitting.state_rows import StateRows, is_large, pieces, target_of

#: A channel and the device on it, or None for the target.
_Source = tuple[int, str] | None


@dataclass(frozen=True, eq=False)
class Moments:
    """Of rows [states, target]: their count, their mean, and their sums of products about that mean."""

    count: int
    mean: FloatArray
    products: FloatArray


def pooled(parts: Sequence[Moments]) -> Moments:
    counts = np.array([part.count for part in parts])
    means = np.array([part.mean for part in parts])
    mean = counts @ means / counts.sum()
    products = (means - mean).T * counts @ (means - mean)
    for part in parts:
        products += part.products
    return Moments(int(counts.sum()), mean, products)


def moments_of(bank: StateBank, part: StateRows) -> Moments:
    if part.alignment:
        # From the plain sums, which every reference then shares.
        plain, outputs = moments_of(bank, replace(part, alignment=None)), target_of(bank).shape[1]
        gain = np.append(part.alignment[0], np.ones(outputs))
        offset = np.append(part.alignment[1], np.zeros(outputs))
        return Moments(plain.count, plain.mean * gain + offset, plain.products * np.outer(gain, gain))
    if part.sets and bank.channels > 1 and is_large(bank):
        return _from_pairs(bank, part)
    return remembered(bank, ("moments", part.key), lambda: _piece_by_piece(bank, part))


def _piece_by_piece(bank: StateBank, part: StateRows) -> Moments:
    so_far: list[Moments] = []
    for rows, states in pieces(bank, [part]):
        joined = np.hstack([states, target_of(bank)[rows]])
        mean = joined.mean(axis=0)
        joined -= mean
        piece = Moments(len(rows), mean, joined.T @ joined)
        so_far = [pooled([*so_far, piece]) if so_far else piece]
    return so_far[0]


def _from_pairs(bank: StateBank, part: StateRows) -> Moments:
    """Sets seldom recur, but pairs of devices do, so the sums are kept by pair and put together."""
    rows_key = part.key[1]

    def values(source: _Source) -> FloatArray:
        return np.asarray(
            (target_of(bank) if source is None else bank.states(*source))[part.rows], np.float64
        )

    @lru_cache(maxsize=bank.channels + 1)
    def centred(source: _Source) -> FloatArray:
        rows = values(source)
        rows -= remembered(bank, ("mean", rows_key, source), lambda: rows.mean(axis=0))
        return rows

    def mean(source: _Source) -> FloatArray:
        return remembered(bank, ("mean", rows_key, source), lambda: values(source).mean(axis=0))

    def pair(one: _Source, other: _Source) -> FloatArray:
        if one and other and one > other:
            return pair(other, one).T
        return remembered(bank, ("pair", rows_key, one, other), lambda: centred(one).T @ centred(other))

    # Each block of columns is the mean over the sets of one channel's states. The last is the target.
    blocks: list[list[_Source]] = [[(c, names[c]) for names in part.sets] for c in range(bank.channels)]
    blocks.append([None])
    sums = {}
    for i, j in combinations_with_replacement(range(len(blocks)), 2):
        sums[i, j] = sum(pair(*each) for each in product(blocks[i], blocks[j])) / (
            len(blocks[i]) * len(blocks[j])
        )
        sums[j, i] = np.transpose(sums[i, j])
    products = np.block([[sums[i, j] for j in range(len(blocks))] for i in range(len(blocks))])
    means = [np.mean([mean(source) for source in block], axis=0) for block in blocks]
    centred.cache_clear()
    return Moments(len(part.rows), np.concatenate(means), products)
