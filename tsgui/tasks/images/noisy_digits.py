"""Digits of 5 x 4 pixels with some pixels flipped, which need no file."""

import numpy as np

from tsgui.science.arrays import FloatArray

WIDTH = 4
_COPIES = 60
_DIGITS = """
.##. ..#. ###. ###. #..# #### .### #### .##. ####
#..# .##. ...# ...# #..# #... #... ...# #..# #..#
#..# ..#. .##. .##. #### ###. #### ..#. .##. ####
#..# ..#. #... ...# ...# ...# #..# .#.. #..# ...#
.##. .### #### ###. ...# ###. #### .#.. .##. .##.
"""


def noisy_digits(flipped: float, random: np.random.Generator) -> tuple[FloatArray, list[str]]:
    """The images as (image, pixel), and their labels."""
    rows = [line.split() for line in _DIGITS.strip().splitlines()]
    clean = np.array([[pixel == "#" for row in rows for pixel in row[digit]] for digit in range(10)])
    images = np.repeat(clean, _COPIES, axis=0)
    noisy = images ^ (random.random(images.shape) < flipped)
    return noisy.astype(float), [str(digit) for digit in range(10) for _ in range(_COPIES)]
