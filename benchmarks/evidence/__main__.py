"""python -m benchmarks.evidence prints Markdown tables. Needs Rscript with lme4 and metafor."""

import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.evidence.data_sets import DATA_SETS
from cbd_core import Settings
from cbd_core.analysis import analyse
from cbd_core.analysis.checks.follow_up import predicted
from cbd_core.data.tables import as_table
from cbd_core.data.units.later import match_later
from cbd_core.stats.priors import Mixture, Shape

PRIORS = {
    "Conjugate": {"kind": "conjugate"},
    "Smooth": {"kind": "smooth"},
    "Default": {},
    "By noise": {"depends_on_noise": True},
}
MOST_FOR_METAFOR = 1500  # it works with a matrix of units by units
COPIES = 200


def _in_r(model, rows):
    command = ["Rscript", Path(__file__).with_name("rivals.R"), model]
    done = subprocess.run(command, input=rows.to_csv(), capture_output=True, text=True, check=True)
    mean, sd, *estimates = map(float, done.stdout.split())
    return mean, sd, np.array(estimates)[:, None]


def _rivals(units):
    """Each one's fitted normal curve, on the working scale, and its own estimates."""
    data, name = units.data, units.measurement.name
    rows = pd.DataFrame({"value": data.observed[:, 0], "size": data.known[0][:, 0]})
    rows["unit"] = rows.index
    if name == "normal":
        if len(rows) <= MOST_FOR_METAFOR:
            yield "metafor", _in_r("metafor", rows)
        unit = pd.Index(units.used).get_indexer(units.unit_of_row)
        rows = pd.DataFrame({"unit": unit, "value": units.table.numbers("value")})[unit >= 0]
    yield "lme4", _in_r(name, rows)


def compare(first, second, chosen):
    table, rng = as_table(first.reset_index(drop=True)), np.random.default_rng(0)
    settings = Settings().changed(methods=["bayes", "distribution"], **chosen)
    fits = {name: analyse(table, settings.changed(prior=own)) for name, own in PRIORS.items()}
    units, singles = fits["Default"].units, {}
    for name, (mean, sd, estimates) in _rivals(units):
        curve = Mixture(
            np.array([[mean]]), np.ones(1), Shape.unbounded(np.array([sd])), units.data.scale
        )
        fits[name], singles[name] = analyse(table, settings, curve), estimates
    found = match_later(as_table(second.reset_index(drop=True)), units, settings.later)
    rows, hidden = found.rows, found.later.data.take(found.later_rows)
    scores = {
        name: predicted(fit, rows, found.later, found.later_rows)[0] for name, fit in fits.items()
    }
    raw = scores["Default"].estimates["raw"]
    single = {name: each.estimates["bayes"] for name, each in scores.items()}
    single |= {name: values[rows].T for name, values in singles.items()}
    every = replace(scores["Default"], estimates={"raw": raw, **single})
    sets = {"Raw": raw} | {name: each.estimates["distribution"] for name, each in scores.items()}
    raw_error, line = every.error({"raw": 1}).value, np.quantile(hidden.raw(), 0.9)
    copies = hidden.take(np.tile(np.arange(len(rows)), COPIES))

    def share(values):
        return (copies.simulate(np.tile(values[0], COPIES)[:, None], rng).raw() > line).mean()

    def error(name):
        gap = every.error({name: 1, "Default": -1} if name != "Default" else {})
        mark = " −" * (gap.ends[1] < 0) + " +" * (gap.ends[0] > 0)
        return f"{every.error({name: 1}).value / raw_error:.2f}{mark}"

    (now, width), (then, later) = (d.location_and_width() for d in (units.data.take(rows), hidden))
    plain = np.mean(abs(now - then) <= 1.96 * np.hypot(width, later))
    true, lower, upper = every.true_variance.root
    return {
        "Squared error": {"Units": f"{len(rows):,}", **{name: error(name) for name in single}},
        "Spread": {"Range": f"{lower / true:.2f}-{upper / true:.2f}"}
        | {name: f"{values.std() / true:.2f}" for name, values in sets.items()},
        "Share, %": {"Seen": f"{100 * np.mean(hidden.raw() > line):.1f}"}
        | {name: f"{100 * share(values):.1f}" for name, values in sets.items()},
        "Coverage, %": {"Raw": f"{100 * plain:.0f}"}
        | {name: f"{100 * each.coverage(0.95).value:.0f}" for name, each in scores.items()},
    }


if __name__ == "__main__":
    results = {name: compare(*load()) for name, load in DATA_SETS.items()}
    for measure in next(iter(results.values())):
        table = pd.DataFrame([each[measure] for each in results.values()], list(results)).fillna("")
        print(f"\n| {measure} | {' | '.join(table.columns)} |\n{'|---' * (table.shape[1] + 1)}|")
        for name, row in table.iterrows():
            print(f"| {name} | {' | '.join(row)} |")
