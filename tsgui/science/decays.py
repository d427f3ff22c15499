"""Fits of a decay: one exponential, a stretched one, or the sum of two."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsgui.science.arrays import FloatArray
from tsgui.science.errors import InputError

MIN_READS = 6
_MIN_R_SQUARED = 0.6
_MAX_TAU_ERROR = 0.5
# In lengths of the record.
_LONGEST_TAU, _LONGEST_TAU_TRIED = 3.0, 30.0
# A residual that holds less of the variance is no cause for another model, whatever its shape.
_NEGLIGIBLE_RESIDUAL = 0.002
_LOG_BETA_RANGE = math.log(0.1), math.log(2.0)
_REFINEMENTS, _FINER_GRID = 3, np.linspace(0, 1, 11)
_MOST_VALUES_AT_ONCE = 2**20

#: The terms of a model at some times, one in each column, given its nonlinear parameters.
_Terms = Callable[[FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class DecayFit:
    """`at` gives the fitted current at any time. `fault` says why the fit is poor, if it is."""

    figures: Mapping[str, float]
    at: Callable[[FloatArray], FloatArray]
    r_squared: float
    #: The residual is a curve and not noise, so the model lacks something.
    misses_shape: bool
    fault: str | None


def fit_decay(time: FloatArray, current: FloatArray) -> DecayFit:
    """floor + A exp(-t / tau), with no starting guess: only tau is searched, since the rest is linear."""
    reads = _Reads(time, current)
    # Ever finer grids, each worked out at once, take less time than loading scipy.optimize does.
    grid = np.linspace(*reads.log_tau_range, 30)
    for _ in range(_REFINEMENTS):
        best = int(np.argmax(reads.explained(grid)))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
        grid = low + (high - low) * _FINER_GRID
    log_tau = np.array([_peak(grid, reads.explained(grid))])
    return reads.judged(_exponentials, log_tau, {"tau": reads.seconds(log_tau[0])}, "an exponential")


def fit_stretched(time: FloatArray, current: FloatArray, write_end: float) -> DecayFit:
    """floor + A exp(-(t / tau)^beta). This shape depends on where t starts: at the write's end."""
    reads = _Reads(time, current, write_end)
    taus = np.linspace(*reads.log_tau_range, 10)
    starts = [(tau, np.log(beta)) for tau in taus for beta in (0.4, 1.0)]
    found = reads.search(_stretched, starts, [reads.log_tau_range, _LOG_BETA_RANGE])
    figures = {"tau_stretched": reads.seconds(found[0]), "beta": float(np.exp(found[1]))}
    return reads.judged(_stretched, found, figures, "a stretched exponential")


def fit_double(time: FloatArray, current: FloatArray) -> DecayFit:
    """floor + A1 exp(-t / tau1) + A2 exp(-t / tau2). The fast share is that of A1 at the first read."""
    reads = _Reads(time, current)
    taus = np.linspace(*reads.log_tau_range, 10)
    starts = [(fast, slow) for fast in taus for slow in taus if fast < slow]
    found = np.sort(reads.search(_exponentials, starts, [reads.log_tau_range] * 2))
    fast, slow = reads.weights(_exponentials, found)[1:]
    figures = {
        "tau_fast": reads.seconds(found[0]),
        "tau_slow": reads.seconds(found[1]),
        "fast_share": float(abs(fast) / (abs(fast) + abs(slow))),
    }
    is_one = fast * slow <= 0 or found[1] - found[0] < np.log(1.5) or not 0.01 < figures["fast_share"] < 0.99
    fault = "the reads do not show two decays" if is_one else None
    return reads.judged(_exponentials, found, figures, "a double exponential", taus=2, fault=fault)


def _peak(grid: FloatArray, values: FloatArray) -> float:
    """The top of a parabola through the largest value and its neighbours."""
    best = int(np.argmax(values))
    if best in (0, grid.size - 1):
        return float(grid[best])
    rise, fall = values[best] - values[best - 1], values[best] - values[best + 1]
    return float(grid[best] + (grid[1] - grid[0]) * (rise - fall) / (rise + fall) / 2)


def _exponentials(t: FloatArray, log_taus: FloatArray) -> FloatArray:
    return np.column_stack([np.ones_like(t), np.exp(-t[:, None] / np.exp(log_taus))])


def _stretched(t: FloatArray, logs: FloatArray) -> FloatArray:
    tau, beta = np.exp(logs)
    return np.column_stack([np.ones_like(t), np.exp(-((t / tau) ** beta))])


class _Reads:
    """Time runs from 0 to 1 and the current is standardised, so that no scale troubles a search."""

    def __init__(self, time: FloatArray, current: FloatArray, start: float = np.inf) -> None:
        usable = np.isfinite(time) & np.isfinite(current)
        time, current = time[usable], current[usable]
        if np.count_nonzero(np.diff(np.sort(time))) + 1 < MIN_READS:
            raise InputError(f"a decay needs at least {MIN_READS} reads")
        if np.ptp(current) == 0:
            raise InputError("the current does not change")
        self._start = min(start, float(time.min()))
        self._span = float(time.max()) - self._start
        self._mean, self._scale = float(current.mean()), float(current.std())
        self.t, self.y = (time - self._start) / self._span, (current - self._mean) / self._scale
        self._shortest = float(self.t[self.t > 0].min())
        self.log_tau_range = math.log(self._shortest / 10), math.log(_LONGEST_TAU_TRIED)

    def seconds(self, log_tau: float) -> float:
        return float(np.exp(log_tau)) * self._span

    def explained(self, log_taus: FloatArray) -> FloatArray:
        """The sum of squares that one exponential accounts for, at each tau."""
        if log_taus.size > 1 and log_taus.size * self.t.size > _MOST_VALUES_AT_ONCE:
            return np.concatenate([self.explained(half) for half in np.array_split(log_taus, 2)])
        shapes = np.exp(-np.exp(-log_taus)[:, None] * self.t)
        shapes -= shapes.sum(axis=1, keepdims=True) / self.t.size
        return np.asarray((shapes @ self.y) ** 2 / np.einsum("ij,ij->i", shapes, shapes))

    def weights(self, terms: _Terms, logs: FloatArray) -> FloatArray:
        return np.asarray(np.linalg.lstsq(terms(self.t, logs), self.y, rcond=None)[0], dtype=float)

    def search(
        self, terms: _Terms, starts: Sequence[tuple[float, float]], bounds: Sequence[tuple[float, float]]
    ) -> FloatArray:
        from scipy.optimize import least_squares

        def residual(logs: FloatArray) -> FloatArray:
            return self.y - terms(self.t, logs) @ self.weights(terms, logs)

        start = min(np.array(starts), key=lambda logs: float(np.sum(residual(logs) ** 2)))
        return np.asarray(least_squares(residual, start, bounds=tuple(np.transpose(bounds))).x)

    def judged(
        self,
        terms: _Terms,
        logs: FloatArray,
        figures: Mapping[str, float],
        name: str,
        taus: int = 1,
        fault: str | None = None,
    ) -> DecayFit:
        """The first `taus` of `logs` are decay times."""
        columns, weights = terms(self.t, logs), self.weights(terms, logs)
        residual = self.y - columns @ weights
        squares, size = float(residual @ residual), self.y.size
        slopes = [
            (terms(self.t, logs + step) - columns) @ weights / 1e-6 for step in 1e-6 * np.eye(logs.size)
        ]
        jacobian = np.column_stack([*slopes, columns])
        variances = np.diag(np.linalg.pinv(jacobian.T @ jacobian)) * squares / (size - jacobian.shape[1])
        error, r_squared = float(np.sqrt(np.abs(variances[:taus]).max())), 1 - squares / size
        faults = {
            f"{name} explains only {r_squared:.0%} of the change": r_squared < _MIN_R_SQUARED,
            "the decay is faster than the reads": np.exp(logs[0]) < self._shortest / 2,
            "the reads end long before the decay does": np.exp(logs[taus - 1]) > _LONGEST_TAU,
            f"tau is uncertain by {error:.0%}": error > _MAX_TAU_ERROR,
        }
        fault = fault or next((text for text, applies in faults.items() if applies), None)
        # Durbin and Watson's ratio: for noise it is 2, give or take 2 / sqrt(size).
        is_smooth = np.sum(np.diff(residual) ** 2) < squares * min(1.0, 2 - 6 / np.sqrt(size))
        start, span, mean, scale = self._start, self._span, self._mean, self._scale
        return DecayFit(
            figures,
            lambda time: mean + scale * terms((time - start) / span, logs) @ weights,
            r_squared,
            bool(is_smooth and squares / size > _NEGLIGIBLE_RESIDUAL),
            fault,
        )
