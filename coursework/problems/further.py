"""The numbers of sheets 7 to 12, which cover chapters 16 to 23. `further.typ` has their words."""

import math

import numpy as np

from coursework.problems.problem import Numbers, Rounded, Vector, decibels, problem


@problem(first=[0.5, -0.5], second=[0.5, -0.5], r3=[1, 2, -2], u=[(2, 4, 1), (4, -2, 3)])
def lattice(first: float, second: float, r3: float, u: Vector) -> Numbers:
    forward, backward = u[2] - first * u[1], u[0] - first * u[1]
    a = np.array([first * (1 - second), second])
    J1 = 16 * (1 - first**2)
    J2 = J1 * (1 - second**2)
    r1 = 16 * first
    r2 = second * J1 + first * r1
    return {
        "forward": forward,
        "backward": backward,
        "error": forward - second * backward,
        "a": a,
        "J": [J1, J2],
        "r": [r1, r2],
        "third": (r3 - a @ [r2, r1]) / J2,
    }


@problem(u=[(1, 2), (1, 3), (1, -2), (1, -3)], d=[(2, 1), (1, 7), (3, -4), (-1, 5)])
def two_projections(u: Vector, d: Vector) -> Numbers:
    row = u[::-1]
    w1 = np.array([d[0] / u[0], 0])
    h = w1 + [0, (d[1] - w1 @ row) / u[0]]
    return {
        "w1": w1,
        "w2": w1 + (d[1] - w1 @ row) * row / (row @ row),
        "h": h,
        "share": u[1] ** 2 / (row @ row),
    }


@problem(taps=[10, 20], output=[1.25, 2.5, 4, 5], beat=[5, 10])
def variable_step(taps: int, output: float, beat: float) -> Numbers:
    excess = output - 1
    step, fooled = excess / output, 1 - 1 / beat
    return {
        "excess": excess,
        "step": step,
        "best": -step * excess / taps,
        "full": (1 - excess) / taps,
        "fooled": fooled,
        "harm": fooled**2 * beat / taps,
    }


@problem(
    rows=[
        ((3, 0, 5), (0, 4, 5), (4, 5, 10)),
        ((3, 5, 10), (0, 3, 5), (4, 0, 5)),
        ((4, 0, 5), (0, 3, 10), (3, 5, -5)),
        ((4, 5, 10), (0, 4, -5), (3, 0, 5)),
        ((3, 0, 10), (0, 4, 5), (4, -5, 5)),
        ((4, -5, 5), (0, 4, 5), (3, 0, 10)),
    ]
)
def givens(rows: Vector) -> Numbers:
    rows = rows.copy()
    found: Numbers = {}
    for i in 0, 1:
        cosine, sine = rows[[i, 2], i] / math.hypot(*rows[[i, 2], i])
        rows[[i, 2]] = np.array([[cosine, sine], [-sine, cosine]]) @ rows[[i, 2]]
        found |= {f"turn{i}": [cosine, sine], f"rows{i}": rows.copy()}
    last = rows[1, 2] / rows[1, 1]
    return found | {"w": [(rows[0, 2] - rows[0, 1] * last) / rows[0, 0], last]}


@problem(P=[0.4, 0.9], body=[1, 4], u=[1, 2], d=[3, 4, 5], silence=[20, 40])
def kalman_by_hand(P: float, body: float, u: float, d: float, silence: int) -> Numbers:
    predicted = P + 0.1
    variance = u**2 * predicted + body
    k = predicted * u / variance
    corrected = predicted * (1 - k * u)
    return {
        "predicted": predicted,
        "e": d - u,
        "variance": variance,
        "k": k,
        "w": 1 + k * (d - u),
        "corrected": corrected,
        "later": corrected + 0.1 * silence,
    }


@problem(h=[(0.8, -0.4, 0.2, 0.1), (0.6, 0.5, -0.2, 0.1), (0.9, 0.3, 0.1, -0.1)], talk=[0.5, 1, 2])
def echo(h: Vector, talk: float) -> Numbers:
    whole, left = h @ h, h[2:] @ h[2:]
    return {
        "w": h[:2],
        "whole": whole,
        "left": left,
        "erle": decibels(whole / left),
        "apparent": decibels((whole + talk) / (left + talk)),
    }


@problem(channel=[1 + 1j, 1 - 1j, 2 + 1j, 1 - 2j], symbol=[1 + 1j, 1 - 1j, -1 + 1j], hiss=[1, 6])
def equaliser(channel: complex, symbol: complex, hiss: float) -> Numbers:
    u, power = channel * symbol, 2 * abs(channel) ** 2 + hiss
    w1 = 0.05 * symbol * u.conjugate()
    return {
        "u": u,
        "w1": w1,
        "y": w1 * u,
        "power": power,
        "best": 2 * channel.conjugate() / power,
        "least": 2 * hiss / power,
    }


@problem(noise=[2, 3, 8, 12], size=[2, 3])
def beamformer(noise: float, size: float) -> Numbers:
    R = noise * np.outer([1, size], [1, size]) + np.eye(2)
    total = R[0, 0] + R[1, 1] - 2 * R[0, 1]
    w = np.array([R[1, 1] - R[0, 1], R[0, 0] - R[0, 1]]) / total
    null = np.array([size, -1]) / (size - 1)
    return {
        "R": R,
        "w": w,
        "least": w @ R @ w,
        "mean": R.sum() / 4,
        "null": null,
        "null_power": null @ null,
    }


@problem(rate=[2000, 4000], delay=[8, 10], model=[5, 6], tone=[150, 175])
def filtered_x(rate: int, delay: int, model: int, tone: float) -> Numbers:
    return {
        "phase": 360 * tone * delay / rate,
        "plain": rate / (4 * delay),
        "modelled": rate / (4 * (delay - model)),
    }


@problem(quantile=[2, 3, 5], share=[0.2, 0.25, 0.4], ratio=[4, 5, 10])
def noise_floor(quantile: float, share: float, ratio: float) -> Numbers:
    return {
        "estimate": Rounded(quantile / -math.log(0.7)),
        "level": 0.3 / (1 - share),
        "truth": Rounded(quantile / -math.log(1 - 0.3 / (1 - share))),
        "gain": Rounded(math.sqrt(1 - 2 / ratio)),
    }


@problem(p=[(4, 6, 7), (3, 7, 4), (4, 6, 5), (5, 11, 5), (3, 5, 7), (4, 10, 5)])
def order(p: Vector) -> Numbers:
    a = [p[0], (p[1] - p[0]) / 2]
    a.append((p[2] - a[1]) / 2)
    scores = np.cumsum(np.square(a) - 3)
    return {"a": a, "falls": np.square(a), "scores": scores, "taps": scores.argmax() + 1}


@problem(power=[(6, 3, 1), (7, 2, 1), (5, 4, 1)], C=[(0.9, 0.5, 0.2), (0.8, 0.6, 0.1)])
def room_limit(power: Vector, C: Vector) -> Numbers:
    left = power * (1 - C)
    return {
        "left": left,
        "mean": power @ C / power.sum(),
        "limit": decibels(power.sum() / left.sum()),
        "mended": decibels(power.sum() / left[:2].sum()),
    }


@problem(pole=[0.6, 0.8, 0.9], count=[200, 400, 1000])
def prewhitening(pole: float, count: int) -> Numbers:
    return {
        "body": 1 - pole**2,
        "reference": 1 + pole**2,
        "before": 1 / count,
        "gain": decibels((1 + pole**2) / (1 - pole**2)),
    }


@problem(
    powers=[(46, 50, 900, 54, 45), (700, 48, 44, 50, 58), (52, 41, 50, 47, 810)],
    noise=[9, 16, 21],
    proposed=[0.1, 0.125],
)
def repetition(powers: Vector, noise: float, proposed: float) -> Numbers:
    median = np.sort(powers)[2]
    share = 1 - 2 * noise / median
    return {
        "median": median,
        "mean": powers.sum() / 5,
        "lower": share,
        "upper": math.sqrt(share),
        "unbounded": decibels(proposed**2),
        "bounded": decibels(share**2),
    }


@problem(
    ill=[(3, 6, 8, 10), (2, 7, 8, 11), (3, 6, 10, 12)],
    healthy=[(0, 1, 4, 4, 9), (-1, 0, 1, 4, 9), (0, 1, 1, 4, 13)],
    per_thousand=[20, 40, 100],
)
def screening(ill: Vector, healthy: Vector, per_thousand: int) -> Numbers:
    found, alarms = np.mean(ill > 5), np.mean(healthy > 5)
    true, false = per_thousand * found, (1000 - per_thousand) * alarms
    pairs = sum(a > b for a in ill for b in healthy)
    return {
        "found": found,
        "alarms": alarms,
        "pairs": pairs,
        "auc": pairs / 20,
        "flagged": [true, false],
        "right": Rounded(true / (true + false)),
    }
