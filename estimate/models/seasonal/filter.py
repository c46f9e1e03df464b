"""One-step-ahead residuals of the continuous-time model."""

import math

import numpy as np

from estimate.arrays import FloatArray, IntArray
from estimate.models.production import under_stress
from estimate.models.seasonal import latent
from estimate.models.seasonal.latent import Grid, Work
from estimate.numerics.jit import kernel

VAGUE = 100.0  # the variance of the first ln B and ln G


@kernel
def one_step(
    x: FloatArray, c: FloatArray, grid: Grid, work: Work, terms: IntArray, nodes: IntArray, noise: FloatArray
) -> FloatArray:
    """Each of the `terms` against its prediction from earlier ones. They come in the order of their `nodes`.

    A Kalman filter runs on the departures from the mode: those of a node's three states, and of the log catch
    and log effort so far in their intervals. `noise` has the variances of a step in ln G and in the drift,
    the share of the drift that a step keeps, and the drift's first variance.
    """
    at, steps, links, found = grid.at, work.steps, grid.links, np.zeros(len(terms))
    mean, spread, gain, k = np.zeros(5), np.zeros((5, 5)), np.zeros(5), 0
    spread[0, 0], spread[1, 1], spread[2, 2] = VAGUE, VAGUE, noise[3]
    mean[2] = -x[2] if grid.drift else 0.0
    move, moved, inside = np.zeros((5, 5)), np.zeros((5, 6)), np.zeros((len(at), 2))
    for term in range(grid.linear, len(links)):
        for i in range(links[term, latent.A], links[term, latent.B]):
            inside[i, 1 - links[term, latent.WITH_BIOMASS]] = 1.0
    for i in range(len(at)):
        while k < len(terms) and nodes[k] == i:
            term = terms[k]
            seen, e = 0 if term < grid.linear else 4 - links[term, latent.WITH_BIOMASS], work.errors[term]
            narrow = grid.numbers[term, latent.WEIGHT] * work.precision[links[term, latent.SD]]
            total = spread[seen, seen] + 1 / latent.loss(e, narrow, links[term, latent.ROBUST], c)[1]
            surprise = -e - mean[seen]
            found[k], k = surprise / math.sqrt(total), k + 1
            for a in range(5):
                gain[a] = spread[a, seen] if a != seen or not seen else 0.0
            for a in range(5):
                mean[a] += gain[a] * surprise / total
                for b in range(5):
                    spread[a, b] -= gain[a] * gain[b] / total
            for a in range(5 if seen else 0):  # the next interval starts its sum afresh
                mean[seen] = spread[seen, a] = spread[a, seen] = 0.0
        if i == len(at) - 1:
            break
        p, q, rate = (
            at[i],
            at[i + 1],
            grid.dt * under_stress(grid.mode, c[latent.RATE], c[latent.EFFECT] * grid.dose[i])[0],
        )
        move[0, 0], move[0, 1] = 1 + rate * steps[i, latent.BEND_PART], -steps[i, latent.FISHING]
        move[0, 2], move[2, 2] = rate * steps[i, latent.GROWTH_PART], noise[2]
        move[1, 1] = move[3, 3] = move[4, 4] = 1.0
        move[3, 0] = move[3, 1] = inside[i, 0] * steps[i, latent.SHARE]
        move[4, 1] = inside[i, 1] * steps[i, latent.SHARE + 1]
        for a in range(5):
            for b in range(6):
                moved[a, b] = 0.0
                for j in range(5):
                    moved[a, b] += move[a, j] * (spread[j, b] if b < 5 else mean[j])
        for a in range(5):
            mean[a] = moved[a, 5]
            for b in range(5):
                spread[a, b] = 0.0
                for j in range(5):
                    spread[a, b] += moved[a, j] * move[b, j]
        mean[0] -= steps[i, latent.ERROR]
        mean[1] -= x[q + 1] - x[p + 1]
        mean[2] -= x[q + 2] - noise[2] * x[p + 2] if grid.drift else 0.0
        spread[0, 0] += grid.dt / work.precision[latent.LOG_SD]
        spread[1, 1] += noise[0]
        spread[2, 2] += noise[1]
    return found
