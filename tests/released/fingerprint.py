"""A few numbers that change if any estimate does, or if estimates change places."""

import numpy as np


def fingerprint(result):
    added = result.estimates.loc[:, "raw" if "raw" in result.estimates else None :]
    added = added.filter(regex="^(raw|bayes|posterior|interval|chance|expected_rank)|_constrained")
    wave = np.sin(np.arange(len(added)))
    columns = {
        name: [values.mean(), values.std(), (wave * (values - values.mean())).mean()]
        for name, values in added.items()
    }
    prior = {
        key: value for key, value in result.summary["prior"].items() if key != "optimality_gap"
    }
    return {"columns": columns, "prior": prior, "n_used": result.summary["n_used"]}
