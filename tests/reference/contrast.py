"""Equations 19 to 21 of docs/model.md in plain NumPy. Scores are in nats, and the last letter is unknown."""

import numpy as np
from scipy.special import log_expit, logsumexp


def log_occupancy(codes, scores, both_strands):
    width, letters = scores.shape
    unknown = letters - 1
    padded = [unknown] * (width // 2) + list(codes) + [unknown] * width
    windows = [padded[start : start + width] for start in range(len(codes))]
    if both_strands:
        windows += [[it if it == unknown else 3 - it for it in one[::-1]] for one in windows]
    return logsumexp([scores[range(width), one].sum() for one in windows]) - np.log(len(windows))


def log_likelihood(rows, labels, null_logits, scores, link, both_strands):
    intercept, null_weight, log_u, log_v = link
    occupancies = np.exp([log_occupancy(codes, scores, both_strands) for codes in rows])
    odds = (1 + np.exp(log_u) * occupancies) / (1 + np.exp(log_v) * occupancies)
    logits = intercept + null_weight * null_logits + np.log(odds)
    return labels @ log_expit(logits) + (1 - labels) @ log_expit(-logits)


def numerical_gradient(function, point, step=1e-5):
    gradient = np.zeros(point.shape)
    for index in np.ndindex(point.shape):
        nudge = np.zeros(point.shape)
        nudge[index] = step
        gradient[index] = (function(point + nudge) - function(point - nudge)) / (2 * step)
    return gradient
