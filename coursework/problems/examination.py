"""The numbers of the specimen examination. `examination.typ` has its words and marking scheme."""

import math

from coursework.problems.problem import Numbers, Rounded, Vector, decibels, problem


@problem(r=[(2, 1), (3, 2), (3, 1)], p=[(3, 1), (2, 3), (1, 2)], primary=[6, 8], step=[0.1, 0.2])
def wiener_and_descent(r: Vector, p: Vector, primary: float, step: float) -> Numbers:
    w = (r[0] * p - r[1] * p[::-1]) / (r[0] ** 2 - r[1] ** 2)
    w1 = step * p
    return {
        "w": w,
        "least": primary - p @ w,
        "eigenvalues": [r[0] + r[1], r[0] - r[1]],
        "bound": 2 / (r[0] + r[1]),
        "w1": w1,
        "w2": w1 + step * (p - r[0] * w1 - r[1] * w1[::-1]),
    }


@problem(q=[0.001, 0.002, 0.005], ratio=[6, 12, 20, 90])
def tracking(q: float, ratio: float) -> Numbers:
    predicted = q * (1 + math.sqrt(1 + 4 * ratio)) / 2
    k = predicted / (predicted + ratio * q)
    return {
        "predicted": predicted,
        "k": k,
        "corrected": predicted - q,
        "count": math.ceil(math.log(0.1) / math.log(1 - k)),
    }


@problem(a=[(0.9, -0.8), (-0.9, -0.5), (0.75, -0.5), (1.2, -0.6), (0.6, -0.5)])
def resonance(a: Vector) -> Numbers:
    r1 = a[0] / (1 - a[1])
    r2 = a[0] * r1 + a[1]
    return {
        "r1": r1,
        "r2": r2,
        "least": 1 - a @ [r1, r2],
        "gain": decibels(1 / (1 - a @ [r1, r2])),
        "reflections": [r1, a[1], 0],
        "tilt": decibels(((1 + a[0] - a[1]) / (1 - a[0] - a[1])) ** 2),
    }


@problem(noise=[1.5, 2, 3], leak=[0.1, 0.2, 0.25])
def cancel_or_separate(noise: float, leak: float) -> Numbers:
    shared, power = leak + noise, leak**2 + 1
    w = shared / power
    return {
        "covariance": [[1 + noise**2, shared], [shared, power]],
        "w": Rounded(w),
        "heart": Rounded(1 - leak * w),
        "left": Rounded(noise - w),
        "ratio": decibels(leak**-2),
        "unmixing": noise,
        "scale": 1 - noise * leak,
    }


@problem(
    s=[(2, -2, 1, -1), (2, -1, 1, -2), (1, -2, 2, -1)],
    e=[(3, 1, 2, -1), (2, 1, 3, 0), (0, -2, 2, 1)],
    snr=[0.25, 0.5, 1.5],
    gate=[0.1, 0.2, 0.25],
)
def murmur(s: Vector, e: Vector, snr: float, gate: float) -> Numbers:
    g = s @ e / (s @ s)
    return {
        "wiener": snr / (1 + snr),
        "wiener_kept": decibels((snr / (1 + snr)) ** 2),
        "change": decibels(e @ e / (s @ s)),
        "g": g,
        "kept": decibels(g**2),
        "contrast": decibels(gate**-2),
    }
