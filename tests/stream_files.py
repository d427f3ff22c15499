"""Tables of pulse streams and of pixels, as a lab might write them."""

import numpy as np

PATTERNS = [f"{number:04b}" for number in range(16)]


def final_read(pattern, gain=1.0, kept=0.6):
    """A leaky sum of the writes."""
    return gain * 1e-6 * (0.2 + sum(kept**age for age, slot in enumerate(reversed(pattern)) if slot == "1"))


def write_rows(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def make_patterns(path, gains=(1.0, 1.8, 1.3, 1.5, 2.0, 1.1), trials=1):
    """Devices A1, B1, ... side by side, and without leading zeros, as Excel saves them."""
    random = np.random.default_rng(0)
    rows = [
        [int(pattern), *(final_read(pattern, gain) + random.normal(0, 1e-8) * (trials > 1) for gain in gains)]
        for _ in range(trials)
        for pattern in PATTERNS
    ]
    return write_rows(
        path, [["pattern", *(f"{name}1 (A)" for name, _ in zip("ABCDEF", gains, strict=False))], *rows]
    )


def make_pixels(path, count=150):
    """Three classes of 4 x 4 grey images, each with a bright row of its own."""
    random, rows = np.random.default_rng(1), []
    for label in np.arange(count) % 3:
        image = random.integers(0, 130, (4, 4))
        image[label] = random.integers(150, 256, 4)
        rows.append([("top", "upper", "lower")[label], *image.ravel()])
    return write_rows(path, [["label", *(f"p{pixel}" for pixel in range(16))], *rows])
