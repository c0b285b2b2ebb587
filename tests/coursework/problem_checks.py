"""A second way to each answer of the problem sheets and the examination.

Each function has a problem's name and takes its given numbers. None uses the formula that prints
the answer: it runs a filter, fits or searches numerically, or measures signals.
"""

import itertools
from collections import Counter

import numpy as np
from pytest import approx
from scipy import linalg, optimize, signal, stats

import pcglib

# Signals of zero mean and unit power, exactly uncorrelated: means over them are expectations.
UNIT = linalg.hadamard(16)[1:].astype(float)
IMPULSE = signal.unit_impulse(400)  # white noise of unit power, if sums are taken for means


def db(ratio):
    return 10 * np.log10(ratio)


def power(x):
    return np.mean(np.abs(x) ** 2)


def energy(x):
    return np.sum(np.square(x))


def delays(u, taps):
    return linalg.toeplitz(u, np.zeros(taps))


def fit(columns, target):
    return np.linalg.lstsq(np.reshape(columns, (len(target), -1)), target, rcond=None)[0]


def least(cost):
    """Where a parabola is least, from three of its values."""
    return np.roots(np.polyder(np.polyfit([0, 1, 2], [cost(x) for x in (0, 1, 2)], 2)))[0]


def first_where(holds):
    return next(n for n in range(1, 10_000) if holds(n))


def track(method, d, u):
    """The weights after 0, 1, 2, ... samples."""
    result = method.process(d, u, history=True)
    return np.vstack([result.history, result.weights])


def stable_limit(R):
    return optimize.brentq(lambda step: linalg.norm(np.eye(2) - step * R, 2) - 1, 1e-3, 10)


def wiener_gain(body, noise):
    s = body**0.5 * UNIT[0]
    return fit(s + noise**0.5 * UNIT[1], s)[0]


def autocorrelation(a, lags):
    """That of an AR process of unit power, from its impulse response."""
    response = signal.lfilter([1], [1, *-np.asarray(a)], IMPULSE)
    return response @ delays(response, lags) / energy(response)


def predictor(r, order):
    """The coefficients, and the power of the error."""
    a = linalg.solve(linalg.toeplitz(r[:order]), r[1 : order + 1])
    return a, np.r_[1, -a] @ linalg.toeplitz(r[: order + 1]) @ np.r_[1, -a]


def scoring(body, noise, kept, left):
    s, v = body**0.5 * UNIT[0], noise**0.5 * UNIT[1]
    e = kept * s + left * v
    return {
        "snr_in": pcglib.snr_db(s, s + v),
        "error": pcglib.mse(s, e),
        "snr_out": pcglib.snr_db(s, e),
        "gain": pcglib.snr_gain_db(s, s + v, e),
        "silence": pcglib.snr_gain_db(s, s + v, 0 * s),
    }


def echoing_reference(echo, wanted):
    def residue(taps):
        w, _ = signal.deconvolve(IMPULSE[: taps + 1], [1, echo])
        return w, IMPULSE[: taps + 1] - np.convolve(w, [1, echo])

    w, left = residue(3)
    taps = first_where(lambda taps: -db(energy(residue(taps)[1])) >= wanted)
    return {"w": w, "left": -left[3], "gain": -db(energy(left)), "taps": taps}


def four_samples(u, d):
    R, p = pcglib.correlations(d, u, 2)
    w = fit(delays(u, 2), d)
    e = d - signal.lfilter(w, 1, u)
    return {"R": R, "p": p, "w": w, "e": e, "least": power(e)}


def hum(size, lag, rate):
    def tone(rate, delay):
        return np.cos(2 * np.pi * 50 * (np.arange(rate // 50) - delay) / rate + 0.3)

    taps, v = np.column_stack([tone(300, 0), tone(300, 1)]), size * tone(300, lag)
    spread = np.linalg.cond(np.cov([tone(rate, 0), tone(rate, 1)]))
    return {"p": v @ taps / len(v), "w": fit(taps, v), "spread": spread}


def lms_by_hand(u, d, step):
    w = track(pcglib.LMS(2, step), d, u)
    e = pcglib.LMS(2, step).process(d, u).cleaned
    after = d[2] - signal.lfilter(w[3], 1, u)[2]
    return {"e": e, "w1": w[1], "w2": w[2], "w3": w[3], "after": after}


def two_modes(fast, slow, step):
    R = np.diag([fast, slow])
    c = pcglib.steepest_descent(R, [0, 0], step=step, iterations=60, start=[1, 1])
    return {
        "bound": stable_limit(R),
        "factors": c[1],
        "start": c[0] @ R @ c[0],
        "later": c[2] @ R @ c[2],
        "count": first_where(lambda n: db(c[n, 1] ** 2) <= -20),
    }


def louder_room(taps, power, step, louder):
    """The book's formulas are approximate, and so is a simulation."""
    s, u = np.random.default_rng(0).standard_normal((2, 100_000))

    def measured(method, level):
        noise = method.process(s, level**0.5 * u).noise  # the path is zero
        return np.mean(noise[20_000:] ** 2)

    quiet = measured(pcglib.LMS(taps, step), power)
    matching = 0.1
    for _ in range(2):  # the misadjustment is nearly in proportion to the step size
        matching *= quiet / measured(pcglib.NLMS(taps, matching, 0), power)
    return {
        "quiet": approx(quiet, rel=0.08),
        "loud": approx(measured(pcglib.LMS(taps, step), louder * power), rel=0.08),
        "nlms_step": approx(matching, rel=0.08),
        "nlms_loud": approx(measured(pcglib.NLMS(taps, matching, 0), louder * power), rel=0.08),
    }


def rls_by_hand(u, d):
    found, w = {}, np.zeros(2)
    for n in 1, 2:
        rows = np.vstack([np.eye(2), delays(u, 2)[:n]])  # ridge regression
        P = linalg.inv(rows.T @ rows)
        found |= {f"e{n}": d[n - 1] - w @ rows[-1], f"k{n}": P @ rows[-1], f"P{n}": P}
        found[f"w{n}"] = w = fit(rows, np.r_[0, 0, d[:n]])
    return found


def forgetting_a_path(forgetting, louder):
    def halfway(size):
        after = np.arange(6000) >= 5000
        u = np.where(after, size, 1.0) * (-1) ** np.arange(6000)
        w = track(pcglib.RLS(1, forgetting, 1), after * u, u)[5000:, 0]
        return first_where(lambda n: w[n] > 0.5)

    return {
        "memory": np.sum(forgetting ** np.arange(5000)),
        "same": halfway(1),
        "loud": halfway(louder),
        "quiet": halfway(1 / louder),
    }


def whitening(direct, cross):
    A = np.array([[direct, cross], [cross, direct]])
    covariance = np.cov(A @ UNIT[:2], bias=True)
    V = pcglib.whiten(A @ UNIT[:2])[1] * 2**0.5
    V = (V * np.sign(V[:, :1]))[np.argsort(abs(V[:, 0]))]  # the sign and the order are free
    eigenvalues = linalg.eigvalsh(covariance)[::-1]
    return {"covariance": covariance, "eigenvalues": eigenvalues, "V": V, "VA": V @ A}


def kurtosis(share, b):
    beats = np.r_[1, -1, np.zeros(round(2 / share) - 2)]
    z = stats.zscore(list(itertools.product(beats, np.sin(np.arange(8) * np.pi / 4)))).T
    moved = np.mean(z * (b @ z) ** 3, axis=1) - np.mean(3 * (b @ z) ** 2) * b
    return {
        "heart": stats.kurtosis(z[0]),
        "mains": stats.kurtosis(z[1]),
        "mixed": stats.kurtosis(b @ z),
        "moved": moved,
        "angle": np.degrees(np.arccos(abs(moved[0]) / linalg.norm(moved))),
    }


def overlap_save(u, w):
    circular, linear = np.fft.irfft(np.fft.rfft(u) * np.fft.rfft(w, 4)), signal.lfilter(w, 1, u)
    return {"circular": circular, "y": linear[2:], "wrapped": circular[0] - linear[0]}


def skipping_updates(taps, every, budget):
    tally = Counter()

    class Counted:
        def __add__(self, _):
            tally["operations"] += 1
            return self

        __sub__ = __mul__ = __add__

    def operations(taps, samples, updates):
        tally.clear()
        w = u = np.full(taps, Counted())
        for _ in range(samples):
            e = Counted() - w @ u
        for _ in range(updates):
            w = w + u * (Counted() * e)
        return tally["operations"]

    lengths = optimize.bisect(
        lambda taps: operations(int(taps), every, 1) - budget * every - 0.5, 1, budget, xtol=0.1
    )
    return {
        "filtering": operations(taps, 1, 0),
        "updating": operations(taps, 1, 1) - operations(taps, 1, 0),
        "mean": operations(taps, every, 1) / every,
        "longest": round(lengths) - 1,
    }


def one_setting(scores):
    def winner(rows):
        means = [np.mean([row[setting] for row in rows]) for setting in range(3)]
        assert means.count(max(means)) == 1, "a tie"
        return means.index(max(means))

    chosen = [winner(np.delete(scores, row, axis=0)) for row in range(3)]
    return {
        "oracle": np.mean([row[winner([row])] for row in scores]),
        "best": winner(scores) + 1,
        "fixed": np.mean(scores[:, winner(scores)]),
        "chosen": np.add(chosen, 1),
        "validated": np.mean([row[k] for row, k in zip(scores, chosen, strict=True)]),
    }


def three_bands(body, noise):
    parts = np.sqrt(body)[:, None] * UNIT[:3]
    s, bands = parts.sum(axis=0), parts + np.sqrt(noise)[:, None] * UNIT[3:6]
    outputs = [passed @ bands for passed in np.array(list(itertools.product([0, 1], repeat=3)))]
    gains = fit(bands.T, s)
    return {
        "snr_in": pcglib.snr_db(s, bands.sum(axis=0)),
        "switched": min(pcglib.mse(s, e) for e in outputs),
        "snr_switched": max(pcglib.snr_db(s, e) for e in outputs),
        "gains": gains,
        "error": pcglib.mse(s, gains @ bands),
        "snr_best": pcglib.snr_db(s, gains @ bands),
    }


def knock(u, size, step):
    lms, sign = (
        method(2, step).process([0.0, size], u[::-1]).weights
        for method in (pcglib.LMS, pcglib.SignErrorLMS)
    )
    excess = {"lms_excess": power(lms @ UNIT[:2]), "sign_excess": power(sign @ UNIT[:2])}
    return {"lms": lms, "sign": sign} | excess


def leaky_modes(r, h, leak):
    R, w = linalg.toeplitz(r), np.zeros(2)
    for _ in range(200):
        w = (1 - 0.1 * leak) * w + 0.1 * R @ (h - w)
    eigenvalues, Q = linalg.eigh(R)
    return {
        "eigenvalues": eigenvalues[::-1],
        "shares": (w @ Q / (h @ Q))[::-1],
        "w": w,
        "spread": np.linalg.cond(R + leak * np.eye(2)),
    }


def two_stages(first, second, path):
    def left(h, second):
        stages = [pcglib.Wiener.from_correlations([[1]], [w]) for w in (first, second)]
        s, u = UNIT[:2]
        return fit(u, pcglib.Cascade(stages).process(s + h * u, u).cleaned)[0]

    return {
        "share": left(1, second),
        "gain": -db(left(1, second) ** 2),
        "other": left(path, second),
        "best": least(lambda w: left(path, w) ** 2),
    }


def lattice(first, second, r3, u):
    a = [least(lambda a1: (autocorrelation([a1 / 10, second], 2)[1] - first) ** 2) / 10, second]
    r = np.r_[16 * autocorrelation(a, 3), r3]
    (a1, J1), (a2, J2), (a3, J3) = (predictor(r, order) for order in (1, 2, 3))
    assert J3 > 0, "no sound has this autocorrelation"
    assert a3[-1] != approx(0)
    return {
        "forward": signal.lfilter([1, *-a1], 1, u)[2],
        "backward": signal.lfilter([*-a1, 1], 1, u)[1],
        "error": signal.lfilter([1, *-a2], 1, u)[2],
        "a": a2,
        "J": [J1, J2],
        "r": r[1:3],
        "third": a3[-1],
    }


def two_projections(u, d):
    w, rows = track(pcglib.NLMS(2, 1, 0), d, u), delays(u, 2)
    h = linalg.solve(rows, d)
    again = w[2] + linalg.pinv(rows[:1]) @ (d[:1] - rows[:1] @ w[2])
    assert rows[0] @ w[2] != approx(d[0])
    return {"w1": w[1], "w2": w[2], "h": h, "share": energy(again - h) / energy(w[2] - h)}


def variable_step(taps, output, beat):
    def after(step, excess, body):
        """The mean over tap vectors along each axis, and both signs of the body sound."""
        rows = np.tile(taps**0.5 * np.eye(taps), (2, 1))
        error = np.full(taps, (excess / taps) ** 0.5)
        e = np.repeat([1, -1], taps) * body**0.5 - rows @ error
        return energy(error + step * e[:, None] * rows / taps) / len(rows)

    excess = optimize.brentq(lambda x: power(UNIT[0] + x**0.5 * UNIT[1]) - output, 0, 10)
    step = least(lambda step: after(step, excess, 1))
    fooled = least(lambda step: after(step, beat - 1, 1))
    return {
        "excess": excess,
        "step": step,
        "best": after(step, excess, 1) - excess,
        "full": after(1, excess, 1) - excess,
        "fooled": fooled,
        "harm": after(fooled, 0, beat),
    }


def givens(rows):
    found = {"w": fit(rows[:, :2], rows[:, 2])}
    for i in 0, 1:
        cosine, sine = linalg.blas.drotg(rows[i, i], rows[2, i])
        cosine, sine = np.sign(cosine) * np.array([cosine, sine])
        rows = rows.copy()
        rows[i], rows[2] = linalg.blas.drot(rows[i], rows[2], cosine, sine)
        found |= {f"turn{i}": [cosine, sine], f"rows{i}": rows}
    return found


def kalman_by_hand(P, body, u, d, silence):
    """Regression of the path on the innovation, over all their possible values."""
    moved = P**0.5 * UNIT[0] + 0.1**0.5 * UNIT[1]
    e = moved * u + body**0.5 * UNIT[2]
    k = fit(e, moved)[0]
    innovation = pcglib.Wiener.from_correlations([[1]], [1]).process([float(d)], [float(u)])
    return {
        "predicted": power(moved),
        "e": innovation.cleaned[0],
        "variance": power(e),
        "k": k,
        "w": least(lambda w: (w - 1) ** 2 / power(moved) + (d - w * u) ** 2 / body),
        "corrected": power(moved - k * e),
        "later": power(moved - k * e) + energy(np.full(silence, 0.1**0.5)),
    }


def echo(h, talk):
    heard = signal.lfilter(h, 1, IMPULSE)
    result = pcglib.Wiener(2).process(heard, IMPULSE)
    speech = talk**0.5 * IMPULSE[::-1]
    return {
        "w": result.weights,
        "whole": energy(heard),
        "left": energy(result.cleaned),
        "erle": db(energy(heard) / energy(result.cleaned)),
        "apparent": db(energy(heard + speech) / energy(result.cleaned + speech)),
    }


def equaliser(channel, symbol, hiss):
    u = np.convolve([channel], [symbol])[0]
    real, imaginary = (
        (abs(symbol + step * u) ** 2 - abs(symbol - step * u) ** 2) / 4 for step in (1, 1j)
    )
    w1 = 0.05 * complex(real, imaginary)  # down half the gradient, by central differences
    d = UNIT[0] + 1j * UNIT[1]
    received = channel * d + hiss**0.5 * UNIT[2]
    factor = fit(received, d)[0]
    return {
        "u": u,
        "w1": w1,
        "y": signal.lfilter([w1], 1, [u])[0],
        "power": power(received),
        "best": factor,
        "least": power(d - factor * received),
    }


def beamformer(noise, size):
    x = np.outer([1, size], noise**0.5 * UNIT[0]) + UNIT[1:3]
    share = least(lambda w: power([w, 1 - w] @ x))
    w, null = np.array([share, 1 - share]), linalg.solve([[1, 1], [1, size]], [1, 0])
    return {
        "R": np.cov(x, bias=True),
        "w": w,
        "least": power(w @ x),
        "mean": power(x.mean(axis=0)),
        "null": null,
        "null_power": power(null @ x),
    }


def filtered_x(rate, delay, model, tone):
    def limit(model):
        def growth(f):
            """Of the mean weight error, for weights on the tone and on its quadrature."""
            phases = np.arange(8) * np.pi / 4 + np.array([[0], [np.pi / 2]])
            used, true = (np.cos(phases - 2 * np.pi * f * lag / rate) for lag in (model, delay))
            return -linalg.eigvals(used @ true.T).real.min()

        unstable = 20 * first_where(lambda n: growth(20 * n) > 1e-9)
        return optimize.brentq(growth, unstable - 21, unstable)

    _, response = signal.freqz(IMPULSE[delay::-1], worN=np.linspace(0, tone), fs=rate)
    phase = -np.degrees(np.unwrap(np.angle(response))[-1])
    return {"phase": phase, "plain": limit(0), "modelled": limit(model)}


def noise_floor(quantile, share, ratio):
    def mean_power(loud):
        below = stats.expon.cdf
        return optimize.brentq(lambda mean: (1 - loud) * below(quantile / mean) - 0.3, 1, 50)

    truth = mean_power(share)
    return {
        "estimate": mean_power(0),
        "level": stats.expon.cdf(quantile, scale=truth),
        "truth": truth,
        "gain": optimize.brentq(lambda G: power(G * ratio**0.5 * UNIT[0]) + 2 - ratio, 0, 1),
    }


def order(p):
    L = np.array([[1, 0, 0], [1, 2, 0], [0, 1, 2]])
    scores = [p[:m] @ linalg.solve((L @ L.T)[:m, :m], p[:m]) - 3 * m for m in (1, 2, 3)]
    assert np.diff(np.sort(scores))[-1] > 0.1, "a tie"
    falls = np.diff(scores, prepend=0) + 3
    return {
        "a": linalg.solve(L, p),
        "falls": falls,
        "scores": scores,
        "taps": np.argmax(scores) + 1,
    }


def room_limit(power, C):
    def left(C):
        bands = np.sqrt(power * C)[:, None] * UNIT[:3]
        bands += np.sqrt(power * (1 - C))[:, None] * UNIT[3:6]
        residues = [d - fit(u, d) * u for d, u in zip(bands, UNIT[:3], strict=True)]
        return np.var(residues, axis=1)

    return {
        "left": left(C),
        "mean": 1 - sum(left(C)) / sum(power),
        "limit": db(sum(power) / sum(left(C))),
        "mended": db(sum(power) / sum(left(np.where(min(C) == C, 1, C)))),
    }


def prewhitening(pole, count):
    s = signal.lfilter([1], [1, -pole], IMPULSE)
    s /= energy(s) ** 0.5
    white, coloured = (signal.lfilter([1, -pole], 1, x) for x in (s, IMPULSE))

    def variance(s, u):
        """Of a sum of products of independent signals, from their two autocorrelations."""
        return np.correlate(s, s, "full") @ np.correlate(u, u, "full") / (count * energy(u) ** 2)

    return {
        "body": energy(white),
        "reference": energy(coloured),
        "before": variance(s, IMPULSE),
        "gain": db(variance(s, IMPULSE) / variance(white, coloured)),
    }


def repetition(powers, noise, proposed):
    median = np.median(powers)
    body = median - 2 * noise
    lower = wiener_gain(body, 2 * noise)
    upper = optimize.brentq(lambda G: G**2 * median - body, 0, 1)
    return {
        "median": median,
        "mean": np.mean(powers),
        "lower": lower,
        "upper": upper,
        "unbounded": db(power(proposed * UNIT[0])),
        "bounded": db(power(np.clip(proposed, lower, upper) * UNIT[0])),
    }


def screening(ill, healthy, per_thousand):
    pairs = stats.mannwhitneyu(ill, healthy, method="asymptotic").statistic
    found, alarms = (stats.ecdf(scores).sf.evaluate(5) for scores in (ill, healthy))
    school = np.r_[np.resize(ill, per_thousand), np.resize(healthy, 1000 - per_thousand)]
    has_murmur = np.arange(1000)[school > 5] < per_thousand
    return {
        "found": found,
        "alarms": alarms,
        "pairs": pairs,
        "auc": pairs / (len(ill) * len(healthy)),
        "flagged": [sum(has_murmur), sum(~has_murmur)],
        "right": np.mean(has_murmur),
    }


def wiener_and_descent(r, p, primary, step):
    R = linalg.toeplitz(r)
    w, steps = pcglib.wiener_weights(R, p), pcglib.steepest_descent(R, p, step=step, iterations=3)
    joint = np.block([[R, p[:, None]], [p, primary]])  # the covariance of the taps and the primary
    return {
        "w": w,
        "least": linalg.cholesky(joint)[-1, -1] ** 2,
        "eigenvalues": linalg.eigvalsh(R)[::-1],
        "bound": stable_limit(R),
        "w1": steps[1],
        "w2": steps[2],
    }


def tracking(q, ratio):
    u = (-1.0) ** np.arange(400)
    w = track(pcglib.Kalman(1, q, ratio * q), u * (np.arange(400) >= 300), u)[300:, 0]
    predicted = linalg.solve_discrete_are([[1]], [[1]], [[q]], [[ratio * q]])[0, 0]
    return {
        "predicted": predicted,
        "k": w[1],
        "corrected": (1 - w[1]) * predicted,
        "count": first_where(lambda n: 1 - w[n] < 0.1),
    }


def resonance(a):
    r = autocorrelation(a, 4)
    ends = abs(signal.freqz([1], [1, *-a], worN=[0, np.pi])[1]) ** 2
    return {
        "r1": r[1],
        "r2": r[2],
        "least": predictor(r, 2)[1],
        "gain": -db(predictor(r, 2)[1]),
        "reflections": [predictor(r, order)[0][-1] for order in (1, 2, 3)],
        "tilt": db(ends[0] / ends[1]),
    }


def cancel_or_separate(noise, leak):
    A = np.array([[1, noise], [leak, 1]])
    d, u = A @ UNIT[:2]
    result = pcglib.Wiener(1).process(d, u)
    heart, left = fit(UNIT[:2].T, result.cleaned)
    unmixing = linalg.inv(A)[0]
    return {
        "covariance": np.cov(d, u, bias=True),
        "w": result.weights[0],
        "heart": heart,
        "left": left,
        "ratio": db(heart**2 / left**2),
        "unmixing": -unmixing[1] / unmixing[0],
        "scale": 1 / unmixing[0],
    }


def murmur(s, e, snr, gate):
    gain, g = wiener_gain(snr, 1), fit(s, e)[0]
    assert 0 < g**2 < power(e) / power(s), "the change in power must hide a loss"
    return {
        "wiener": gain,
        "wiener_kept": db(power(gain * UNIT[0])),
        "change": db(power(e) / power(s)),
        "g": g,
        "kept": db(power(g * s) / power(s)),
        "contrast": db(power(UNIT[0]) / power(gate * UNIT[1])),
    }
