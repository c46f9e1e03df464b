"""The spread of a weighted sum of normal distributions."""

import math

import numpy as np

from estimate.arrays import FloatArray
from estimate.numerics.jit import kernel

TAIL = 0.025


@kernel
def spread(weights: FloatArray, means: FloatArray, variances: FloatArray) -> FloatArray:
    """For each column, the SD and the ends of the central 95% interval. The rows are the components."""
    found, sds = np.zeros((3, means.shape[1])), np.zeros(len(weights))
    for j in range(means.shape[1]):
        mean, variance = 0.0, 0.0
        for i in range(len(weights)):
            mean += weights[i] * means[i, j]
        for i in range(len(weights)):
            variance += weights[i] * (variances[i, j] + (means[i, j] - mean) ** 2)
        sd = found[0, j] = math.sqrt(variance)
        for i in range(len(weights)):
            sds[i] = max(math.sqrt(variances[i, j]), 1e-3 * sd)
        for row, side in ((1, -1.0), (2, 1.0)):
            # Newton's method on the log of the tail, within the bracket of Cantelli's inequality.
            distance, near, far = 1.96 * sd, -sd, 7 * sd
            for _ in range(60 if sd > 1e-12 else 0):
                tail, density = 1e-300, 1e-300
                for i in range(len(weights)):
                    z = (distance - side * (means[i, j] - mean)) / sds[i]
                    if z < 7.0:
                        tail += weights[i] * 0.5 * math.erfc(z / math.sqrt(2))
                        density += weights[i] * math.exp(-z * z / 2) / (sds[i] * math.sqrt(2 * math.pi))
                near, far = (distance, far) if tail > TAIL else (near, distance)
                step = math.log(tail / TAIL) * tail / density
                distance = distance + step if near <= distance + step <= far else (near + far) / 2
                if abs(step) < 1e-4 * sd and tail > 1e-200:
                    break
            found[row, j] = mean + side * distance
    return found
