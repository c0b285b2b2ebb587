"""The numbers of sheets 1 to 6, which cover chapters 1 to 15. `methods.typ` has their words."""

import math

import numpy as np

from coursework.problems.problem import Numbers, Rounded, Vector, decibels, problem


def _tap_vectors(u: Vector) -> Vector:
    """A row of two taps for each sample, from an empty delay line."""
    return np.column_stack([u, [0, *u[:-1]]])


def _inverse(matrix: Vector) -> Vector:
    (a, b), (c, d) = matrix
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)


@problem(body=[1, 2], noise=[10, 20, 40], kept=[0.8, 0.9], left=[0.1, 0.2])
def scoring(body: float, noise: float, kept: float, left: float) -> Numbers:
    error = (1 - kept) ** 2 * body + left**2 * noise
    return {
        "snr_in": decibels(body / noise),
        "error": error,
        "snr_out": decibels(body / error),
        "gain": decibels(noise / error),
        "silence": decibels(noise / body),
    }


@problem(echo=[0.4, 0.5, 0.6, 0.7, 0.8], wanted=[20, 25, 30])
def echoing_reference(echo: float, wanted: float) -> Numbers:
    return {
        "w": [1, -echo, echo**2],
        "left": echo**3,
        "gain": decibels(echo**-6),
        "taps": math.ceil(wanted / -decibels(echo**2)),
    }


@problem(
    u=[(1, 2, 1, 0), (1, 1, 1, 0), (1, -2, 1, 0), (1, -1, 1, 0)],
    d=[(2, 3, 1, 1), (1, 3, 2, -1), (3, 1, -1, 2), (2, -1, 3, 1)],
)
def four_samples(u: Vector, d: Vector) -> Numbers:
    rows = _tap_vectors(u)
    R, p = rows.T @ rows / 4, rows.T @ d / 4
    w = _inverse(R) @ p
    return {"R": R, "p": p, "w": w, "e": d - rows @ w, "least": d @ d / 4 - p @ w}


@problem(size=[0.4, 0.6, 0.8], lag=[2, 3, 4, 5], rate=[1000, 2000, 4000])
def hum(size: float, lag: int, rate: int) -> Numbers:
    p = size / 2 * np.cos(np.pi / 3 * np.array([lag, lag - 1]))
    cosine = math.cos(2 * math.pi * 50 / rate)
    return {
        "p": p,
        "w": _inverse(np.array([[0.5, 0.25], [0.25, 0.5]])) @ p,
        "spread": Rounded((1 + cosine) / (1 - cosine)),
    }


@problem(
    u=[(1, 2, -1), (2, -1, 1), (1, -1, 2), (-1, 2, 1)],
    d=[(2, 3, 1), (1, -2, 3), (3, 1, -2)],
    step=[0.1, 0.2],
)
def lms_by_hand(u: Vector, d: Vector, step: float) -> Numbers:
    w, errors, weights = np.zeros(2), [], []
    for row, target in zip(_tap_vectors(u), d, strict=True):
        errors.append(target - w @ row)
        w = w + step * errors[-1] * row
        weights.append(w)
    return {
        "e": errors,
        "w1": weights[0],
        "w2": weights[1],
        "w3": weights[2],
        "after": errors[-1] * (1 - step * row @ row),
    }


@problem(fast=[4, 5, 6], slow=[0.5, 1], step=[0.1, 0.25, 0.3])
def two_modes(fast: float, slow: float, step: float) -> Numbers:
    factors = 1 - step * np.array([fast, slow])
    return {
        "bound": 2 / fast,
        "factors": factors,
        "start": fast + slow,
        "later": Rounded(np.array([fast, slow]) @ factors**4),
        "count": math.ceil(math.log(0.1) / math.log(factors[1])),
    }


@problem(taps=[40, 50, 100], power=[0.01, 0.02], step=[0.05, 0.1], louder=[2, 4])
def louder_room(taps: int, power: float, step: float, louder: float) -> Numbers:
    load = step * taps * power
    return {
        "quiet": load / (2 - load),
        "loud": louder * load / (2 - louder * load),
        "nlms_step": load,
        "nlms_loud": load / (2 - load),
    }


@problem(u=[(1, 1), (1, 2), (1, -1), (2, 1), (1, -2)], d=[(2, 4), (4, 1), (2, -3), (6, 2)])
def rls_by_hand(u: Vector, d: Vector) -> Numbers:
    w, P = np.zeros(2), np.eye(2)
    found: Numbers = {}
    for n, (row, target) in enumerate(zip(_tap_vectors(u), d, strict=True), start=1):
        e = target - w @ row
        k = P @ row / (1 + row @ P @ row)
        w, P = w + k * e, P - np.outer(k, P @ row)
        found |= {f"e{n}": e, f"k{n}": k, f"w{n}": w, f"P{n}": P}
    return found


@problem(forgetting=[0.98, 0.99, 0.995], louder=[2, 3, 5])
def forgetting_a_path(forgetting: float, louder: float) -> Numbers:
    def halfway(size: float) -> int:
        return math.ceil(math.log(size**2 / (1 + size**2)) / math.log(forgetting))

    return {
        "memory": 1 / (1 - forgetting),
        "same": halfway(1),
        "loud": halfway(louder),
        "quiet": halfway(1 / louder),
    }


@problem(direct=[3, 4, 6], cross=[1, 2])
def whitening(direct: float, cross: float) -> Numbers:
    power, shared = direct**2 + cross**2, 2 * direct * cross
    total, difference = direct + cross, direct - cross
    return {
        "covariance": [[power, shared], [shared, power]],
        "eigenvalues": [total**2, difference**2],
        "V": [[1 / total, 1 / total], [1 / difference, -1 / difference]],
        "VA": [[1, 1], [1, -1]],
    }


@problem(share=[0.05, 0.1, 0.125, 0.2], b=[(0.6, 0.8), (0.8, 0.6)])
def kurtosis(share: float, b: Vector) -> Numbers:
    heart, mains = 1 / share - 3, -1.5
    moved = np.array([heart, mains]) * b**3
    return {
        "heart": heart,
        "mains": mains,
        "mixed": Rounded(np.array([heart, mains]) @ b**4),
        "moved": moved,
        "angle": Rounded(math.degrees(math.atan(abs(moved[1] / moved[0])))),
    }


@problem(u=[(1, 2, 3, -1), (2, -1, 1, 3), (3, 1, -2, 2)], w=[(2, 1), (1, -2), (3, -1)])
def overlap_save(u: Vector, w: Vector) -> Numbers:
    circular = w[0] * u + w[1] * np.roll(u, 1)
    return {"circular": circular, "y": circular[2:], "wrapped": w[1] * u[3]}


@problem(taps=[32, 64, 100], every=[2, 4, 5], budget=[1000, 2000])
def skipping_updates(taps: int, every: int, budget: int) -> Numbers:
    return {
        "filtering": 2 * taps,
        "updating": 2 * taps + 1,
        "mean": 2 * taps + (2 * taps + 1) / every,
        "longest": (budget * every - 1) // (2 * every + 2),
    }


@problem(
    scores=[
        ((20, 18, 11), (12, 17, 15), (13, 15, 23)),
        ((24, 19, 12), (17, 20, 14), (10, 16, 21)),
        ((16, 21, 19), (25, 18, 10), (13, 12, 20)),
        ((14, 19, 26), (22, 20, 15), (18, 17, 13)),
    ]
)
def one_setting(scores: Vector) -> Numbers:
    totals = scores.sum(axis=0)
    chosen = (totals - scores).argmax(axis=1)
    return {
        "oracle": scores.max(axis=1).mean(),
        "best": totals.argmax() + 1,
        "fixed": totals.max() / 3,
        "chosen": chosen + 1,
        "validated": scores[range(3), chosen].mean(),
    }


@problem(body=[(9, 6, 1), (12, 3, 1), (6, 4, 2)], noise=[(3, 2, 8), (4, 1, 3), (2, 6, 6)])
def three_bands(body: Vector, noise: Vector) -> Numbers:
    gains = body / (body + noise)
    return {
        "snr_in": decibels(body.sum() / noise.sum()),
        "switched": np.minimum(body, noise).sum(),
        "snr_switched": decibels(body.sum() / np.minimum(body, noise).sum()),
        "gains": gains,
        "error": Rounded(gains @ noise),
        "snr_best": decibels(body.sum() / (gains @ noise)),
    }


@problem(u=[(1, 2), (2, -1), (1, -1)], size=[20, 30, 50], step=[0.01, 0.02])
def knock(u: Vector, size: float, step: float) -> Numbers:
    return {
        "lms": step * size * u,
        "sign": step * u,
        "lms_excess": (step * size) ** 2 * (u @ u),
        "sign_excess": step**2 * (u @ u),
    }


@problem(r=[(2, 1), (5, 4), (4, 3)], h=[(3, 1), (1, 3), (4, 2)], leak=[1, 3])
def leaky_modes(r: Vector, h: Vector, leak: float) -> Numbers:
    eigenvalues = np.array([r[0] + r[1], r[0] - r[1]])
    shares = eigenvalues / (eigenvalues + leak)
    even, odd = shares * [h[0] + h[1], h[0] - h[1]] / 2
    return {
        "eigenvalues": eigenvalues,
        "shares": shares,
        "w": [even + odd, even - odd],
        "spread": (eigenvalues[0] + leak) / (eigenvalues[1] + leak),
    }


@problem(first=[0.5, 0.6, 0.8], second=[0.5, 0.75, 0.9], path=[0.2, 0.3, 1.5])
def two_stages(first: float, second: float, path: float) -> Numbers:
    share = (1 - first) * (1 - second)
    return {
        "share": share,
        "gain": decibels(share**-2),
        "other": path - 1 + share,
        "best": (path - first) / (1 - first),
    }
