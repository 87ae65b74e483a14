"""Work that is outdated, cancelled, too much, or that breaks down."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, BoundedSemaphore, Event
from weakref import ref

import numpy as np
import pytest

from cbd_core import InputError, sharing
from cbd_core.analysis import Latest, baseline, pipeline
from cbd_core.cached import cached_property
from cbd_core.errors import Abandoned, Busy
from cbd_core.stats.pauses import pause, supervisor
from tests.analysis.checks.cases import measurements, result_of
from tests.pages.driving import change, press, start, text, upload, widget, workspace
from tests.report.documents.helpers import pair, simulated


@pytest.mark.parametrize("kind", ["adaptive", "smooth"])
@pytest.mark.parametrize("analysis", [lambda **s: result_of(measurements(), **s), pair])
def test_every_fit_can_be_abandoned(analysis, kind):
    with pytest.raises(Abandoned), sharing.job(lambda: False):
        analysis(prior={"kind": kind})


def test_work_that_one_page_abandons_is_taken_up_by_the_page_that_waits_for_it():
    latest, started, wanted, runs = Latest(), Event(), [True], []

    def work():
        runs.append(started.set())
        while len(runs) == 1:
            pause()
        return "done"

    def first():
        with sharing.job(lambda: wanted[0]):
            latest(work)

    def second():
        supervisor.set(lambda: wanted.__setitem__(0, False))
        return latest(work)

    with ThreadPoolExecutor(2) as threads:
        abandoned = threads.submit(first)
        started.wait()
        assert threads.submit(second).result() == "done"
        assert isinstance(abandoned.exception(), Abandoned)


def test_abandoned_work_keeps_none_of_its_arrays():
    latest, made = Latest(), []

    def work():
        half_done = np.zeros(10)
        made.append(ref(half_done))
        pause()

    with pytest.raises(Abandoned), sharing.job(lambda: False):
        latest(work)
    assert made[0]() is None


def test_one_user_s_slow_property_does_not_hold_up_another_s():
    both_inside = Barrier(2, timeout=20)

    class Model:
        @cached_property
        def posterior(self):
            return both_inside.wait()

    models = [Model(), Model()]
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(lambda model: model.posterior, models))
    assert sorted(found) == [0, 1] and found == [model.posterior for model in models]


def test_long_jobs_take_turns_and_give_way(monkeypatch):
    waits, turns = [], BoundedSemaphore(1)
    changes = {"SHORT": 0.0, "BETWEEN_LOOKS": 0.0, "LONGEST_WAIT": 0.2, "_long_turns": turns}
    for name, value in (changes | {"sleep": waits.append, "GIVE_WAY": 0.01}).items():
        monkeypatch.setattr(sharing, name, value)
    monkeypatch.setattr(sharing.Job, "is_fresh", True)
    with sharing.job(lambda: True):
        pause()
        assert not waits
        with pytest.raises(Busy, match="long analyses at once"), sharing.job(lambda: True):
            pause()
        monkeypatch.setattr(sharing, "_short_jobs", {sharing.Job(lambda: True)})
        pause()
    assert waits and turns.acquire(blocking=False)


def test_at_the_bound_on_memory_the_user_is_told_and_keeps_their_work(monkeypatch):
    app = start("schools")
    monkeypatch.setenv("CBD_MEMORY_MB", "1")
    upload(app, "mine.csv", simulated().to_csv().encode())
    assert "limit of 1 MB of memory" in text(app) and workspace(app).name == "schools.csv"
    assert app.get("plotly_chart")
    change(widget(app, "prior.kind"), "conjugate")
    assert "limit of 1 MB of memory" in text(app)
    monkeypatch.delenv("CBD_MEMORY_MB")
    press(app, "Try again")
    assert app.get("plotly_chart") and workspace(app).settings.prior.kind == "conjugate"


@pytest.mark.parametrize("error", [np.linalg.LinAlgError, RuntimeError, OverflowError, MemoryError])
def test_a_breakdown_fails_one_estimate_or_names_the_prior(error, monkeypatch):
    def broken(*arguments):
        raise error("from deep inside")

    monkeypatch.setattr(pipeline, "variance_estimate", broken)
    result = result_of(measurements(), prior={"kind": "conjugate"})
    assert list(result.estimates) == ["raw", "bayes"]
    assert error.__name__ in result.methods["variance"].failure
    monkeypatch.setattr(baseline, "fit_model", broken)
    with pytest.raises(InputError, match="Choose another prior"):
        result_of(measurements())
