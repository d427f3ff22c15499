"""The tail of Fisher's F distribution. Loading scipy for it would take a third of `tsgui info`'s time."""

import math
from itertools import count

_TINY, _PRECISION = 1e-300, 1e-14


def f_tail(f: float, between: int, within: int) -> float:
    """The chance of a ratio above `f`, with these degrees of freedom. Student's t² has 1 `between`."""
    total = within + between * f
    if not (f > 0 and total < math.inf):
        return math.nan if math.isnan(f) else float(f <= 0)
    a, b, x, rest = within / 2, between / 2, within / total, between * f / total
    return _beta(a, b, x, rest) if x < (a + 1) / (a + b + 2) else 1 - _beta(b, a, rest, x)


def f_with_tail(tail: float, between: int, within: int) -> float:
    """The inverse of `f_tail`."""
    low, high = -40.0, 40.0
    while high - low > 1e-10:
        middle = (low + high) / 2
        low, high = (middle, high) if f_tail(math.exp(middle), between, within) > tail else (low, middle)
    return math.exp(low)


def _beta(a: float, b: float, x: float, rest: float) -> float:
    """The regularised incomplete beta function, by Lentz's continued fraction. `rest` is 1 - x."""
    fraction, above, below = 1.0, 1.0, 0.0
    for step in count(1):
        m = step // 2
        term = x * (-(a + m) * (a + b + m) if step % 2 else m * (b - m)) / ((a + step - 1) * (a + step))
        above, below = 1 + term / above or _TINY, 1 / (1 + term * below or _TINY)
        fraction *= above * below
        if not abs(above * below - 1) > _PRECISION:
            break
    logarithm = math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return math.exp(logarithm + a * math.log(x or _TINY) + b * math.log(rest or _TINY)) / (a * fraction)
