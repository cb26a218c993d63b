"""A check on the errors of any fit."""

import numpy as np


def lag_correlation(errors: np.ndarray) -> float:
    centred = errors - errors.mean()
    return float(centred[1:] @ centred[:-1] / max(centred @ centred, 1e-300))
