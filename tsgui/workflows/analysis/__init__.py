"""From stored traces to figures, scores and readouts."""
