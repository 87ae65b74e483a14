from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pandas as pd
import pytest

from cbd_core import Settings
from cbd_core.analysis import Analyser, pipeline
from cbd_core.data.tables import as_table

TABLE = as_table(pd.DataFrame({"value": np.random.default_rng(0).normal(0, 2, 80), "se": 1.0}))
SLOW, QUICK = (Settings.parse({"prior": {"kind": kind}}) for kind in ("smooth", "conjugate"))


@pytest.mark.parametrize("later", [SLOW, QUICK])
def test_overlapping_runs_fit_each_prior_once(later, monkeypatch):
    fitted, started, release, make_baseline = [], Event(), Event(), pipeline.make_baseline

    def held_up(units, prior, *others):
        fitted.append(prior.kind)
        if prior.kind == "smooth":
            started.set()
            release.wait()
        return make_baseline(units, prior, *others)

    monkeypatch.setattr(pipeline, "make_baseline", held_up)
    analyser = Analyser()
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(analyser.run, TABLE, SLOW)
        started.wait()
        second = threads.submit(analyser.run, TABLE, later)
        if later is QUICK:
            second.result()
        release.set()
    assert first.result().model.tau is not None
    assert analyser.run(TABLE, later).model is second.result().model
    assert sorted(fitted) == sorted({"smooth", later.prior.kind})
