"""L-BFGS (Nocedal 1980). SciPy has one, but importing it takes longer than many searches do."""

from collections import deque
from collections.abc import Callable

import numpy as np

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # the value and the gradient

_MEMORY = 8
_BACKTRACKING = 0.3


def maximise(
    objective: Objective, point: np.ndarray, evaluations: int, tolerance: float
) -> tuple[np.ndarray, float]:
    """The best point that so many evaluations reach, and its value. Curvatures should be near 1.

    It stops early if a full step promises less than the `tolerance`.
    """
    history: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)
    value, gradient = objective(point)
    step = gradient
    for _ in range(evaluations - 1):
        if step @ gradient < 2 * tolerance:
            break
        new_value, new_gradient = objective(point + step)
        if not new_value > value:
            step = _BACKTRACKING * step
            continue
        fall = gradient - new_gradient
        if step @ fall > 0:
            history.append((step, fall))
        point = point + step
        value = new_value
        gradient = new_gradient
        step = _newton_step(gradient, history)
    return point, value


def _newton_step(gradient: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """The two-loop recursion, from earlier steps and the fall of the gradient along each."""
    direction = gradient.copy()
    weights = []
    for step, fall in reversed(history):
        weights.append(step @ direction / (step @ fall))
        direction -= weights[-1] * fall
    if history:
        step, fall = history[-1]
        direction *= step @ fall / (fall @ fall)
    for (step, fall), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - fall @ direction / (step @ fall)) * step
    return direction
