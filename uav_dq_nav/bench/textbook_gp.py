"""The yardstick for the radio map: scikit-learn's Gaussian process, Matérn ½ plus white noise."""

from __future__ import annotations

import numpy as np

from uav_dq_nav.coverage.records import Floats


def textbook_gp(points: Floats, levels: Floats, queries: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of a new reading at each query, by maximum likelihood.

    Where the points have several heights, each axis has its own length scale.
    """
    # Only the extra `bench` brings scikit-learn.
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    lengths = [100.0] * 3 if np.ptp(points[:, 2]) else 100.0
    kernel = kernels.ConstantKernel() * kernels.Matern(lengths, nu=0.5) + kernels.WhiteKernel(0.3)
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(points, levels)
    mean, std = process.predict(queries, return_std=True)
    return mean, std
