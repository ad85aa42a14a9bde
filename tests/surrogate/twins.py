"""The default GP in plain NumPy, with every one-hot feature formed. The kernels are held to it."""

import numpy as np


def standardised(table):
    return (table - table.mean(axis=0)) / table.std(axis=0) * np.sqrt(3 / table.shape[1])


def features(levels, descriptors, theta, U):
    """Return F, the number of relevances, and the eight hyperparameters that follow the warps."""
    numeric = [j for j, count in enumerate(levels) if not count]
    described, one_hots = [], []
    for j, count in enumerate(levels):
        if count:
            codes = (U[:, j] * count).astype(int)
            size = 6 if descriptors[j] is None else 1.5
            one_hots.append(np.sqrt(size) * (np.eye(count) - 1 / count)[codes])
            if descriptors[j] is not None:
                described += list(standardised(descriptors[j])[codes].T[:, :, None])
    g = len(numeric) + len(described) + len(one_hots)
    relevances, k, shared = np.split(np.exp(theta), np.cumsum([g, len(numeric), 8]))[:3]
    u = U[:, numeric]
    with np.errstate(divide="ignore"):
        warped = np.select([u < 0, u > 1], [u / k, 1 + k * (u - 1)], u / (u + k * (1 - u)))
    groups = [*(np.sqrt(12) * (warped - 0.5)).T[:, :, None], *described, *one_hots]
    weights = np.sqrt(relevances / relevances.sum())
    return np.hstack([w * group for w, group in zip(weights, groups, strict=True)]), g, shared


def covariance(levels, descriptors, theta, U):
    F, g, shared = features(levels, descriptors, theta, U)
    D, G, q = ((F[:, None] - F) ** 2).sum(axis=2), F @ F.T, (F**2).sum(axis=1)
    r = np.sqrt(5 * shared[1] * D)
    stationary = [np.exp(-shared[0] * D), (1 + r + r * r / 3) * np.exp(-r)]
    trend = [G**2, G, g * np.outer(q - 1, q - 1), g * F**2 @ F.T**2]
    return np.tensordot(shared[2:], [*stationary, *trend], 1) + 10
