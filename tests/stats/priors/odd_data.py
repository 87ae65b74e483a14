"""Seeded data sets and settings that are legal but awkward."""

import numpy as np
from scipy.special import expit

from cbd_core.data.units.measurements import MEASUREMENTS
from tests.stats.priors.oracle import NAMES


def odd_case(seed):
    """The arguments of `oracle.bayes`."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    name = pick(*NAMES, "normal")
    count = pick(3, 4, 6, 12, 40)
    shape = (count, min(pick(1, 1, 2, 3), MEASUREMENTS[name].likelihood.max_coordinates))
    working = pick(0, 0.01, 1, 1, 4) * pick(
        rng.standard_normal(shape), rng.integers(2, size=shape), rng.laplace(size=shape)
    ).astype(float)
    working[0] += pick(0, 0, 0, 12)
    working = np.clip(working + pick(0, 0, -6, 3), -14, 14)
    size = np.ceil(pick(1, 2, 30, 1e4, 1e9) * 10 ** (-pick(0, 1, 6) * rng.random(shape)))
    unit, whole = pick(1, 1, 1e-8, 1e8), size.astype(int)
    if name == "normal":
        value = rng.normal(working, pick(1, 1, 1, 0) * size**-0.5) + pick(0, 0, 1e6)
        value[0] += pick(0, 0, 0, 1e7)
        columns = {"value": unit * value, "se": unit * size**-0.5}
        if shape[1] > 1 and pick(True, False):
            pairs = shape[1] * (shape[1] - 1) // 2
            columns["correlation"] = np.full((count, pairs), pick(-0.4, 0.5, 0.999))
    elif name == "poisson":
        columns = {"value": rng.poisson(np.minimum(np.exp(working) * size, 1e13))}
        columns["exposure"] = size * unit
    elif name == "binomial":
        columns = {"value": rng.binomial(whole, expit(working)), "trials": size}
    elif name == "exponential":
        columns = {"value": unit * rng.exponential(np.exp(working))}
    elif name == "geometric":
        columns = {"value": rng.geometric(expit(-working)) - 1}
    else:
        control = pick(whole, np.full(shape, 20))
        columns = {
            "treated_successes": rng.binomial(whole, expit(working)),
            "treated_size": size,
            "control_successes": rng.binomial(control, pick(0.5, 0.02)),
            "control_size": control,
        }
    prior = {"kind": pick("adaptive", "smooth", "smooth", "npmle", "conjugate", "conjugate")}
    if name in ("normal", "poisson") and rng.random() < 0.1:
        prior["kind"] = "f-model"
    if rng.random() < 0.3:
        prior["tau"] = pick(1e-6, 0.05, 1, 4) * (unit if name == "normal" else 1)
    if prior["kind"] not in ("conjugate", "adaptive") and rng.random() < 0.25:
        scale = {"normal": unit, "exponential": unit, "poisson": 1 / unit}.get(name, 1)
        prior |= pick({"lower": 0.2 * scale}, {"upper": 0.7 * scale})
    extra = {"x": rng.standard_normal(count), "g": ["a", "b"] * (count // 2) + ["a"] * (count % 2)}
    extra["f"] = rng.integers(1, pick(4, 100_000), count)
    if count > 6 and rng.random() < 0.4:
        trends = [{"covariates": "x"}, {"depends_on_noise": True}] * (name == "normal")
        prior |= pick({"group": "g"}, *trends)
    return name, columns, extra, {"prior": prior, "frequency": pick(None, None, None, "f")}
