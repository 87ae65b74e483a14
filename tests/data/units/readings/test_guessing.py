# ruff: noqa: E501 (a header and its guess read best on one line)
import numpy as np
import pytest

from cbd_core.data.tables import read_file, read_table
from cbd_core.data.units import guess, guess_with_doubts, make_units
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from tests.data.units.helpers import table_of, units_of, warned

ROWS = 60
# The kinds of column in the headers below.
KINDS = {
    "real": lambda rng: rng.normal(0, 1, ROWS).round(3),
    "pos": lambda rng: rng.uniform(0.2, 3, ROWS).round(3),
    "low": lambda rng: rng.uniform(-9, -8, ROWS).round(3),
    "high": lambda rng: rng.uniform(8, 9, ROWS).round(3),
    "share": lambda rng: rng.uniform(0.1, 0.9, ROWS).round(3),
    "pct": lambda rng: [f"{value:.1f}%" for value in rng.uniform(10, 90, ROWS)],
    "few": lambda rng: rng.poisson(5, ROWS),
    "many": lambda rng: rng.integers(30, 90, ROWS),
    "flag": lambda rng: rng.integers(0, 2, ROWS),
    "index": lambda rng: np.arange(ROWS),
    "year": lambda rng: rng.integers(1990, 2020, ROWS),
    "name": lambda rng: [f"Unit {row}" for row in range(ROWS)],
    "level": lambda rng: rng.choice(["north", "south", "east", "west"], ROWS),
}


def columns_for(header):
    rng = np.random.default_rng(0)
    return {name: KINDS[kind](rng) for name, kind in (c.split(":") for c in header.split(","))}


def summary(settings):
    roles = (f"{role}={'+'.join(map(str, names))}" for role, names in settings.columns.items())
    return " ".join([settings.likelihood, *sorted(roles)])


def cells(*names, second="failures"):
    a, b, c, d = names
    roles = [f"treated_successes={a}", f"treated_{second}={b}"]
    roles += [f"control_successes={c}", f"control_{second}={d}"]
    return " ".join(["table2x2", *sorted(roles)])


CERTAIN = {
    "defects:few,inspected:many": "binomial trials=inspected value=defects",
    "est:real,lower_90:low,upper_90:high": "normal ci_level=90.0 ci_lower=lower_90 ci_upper=upper_90 value=est",
    "failures_before_success:few": "geometric value=failures_before_success",
    "wait:pos": "exponential value=wait",
    "id:many,year:year,estimate:real,std_error:pos": "normal se=std_error value=estimate",
    "term:name,estimate:real,std.error:pos,statistic:real,p.value:share": "normal se=std.error value=estimate",
    "Name:name,Coef:real,Std. Err.:pos,N:many": "normal se=Std. Err. value=Coef",
    "age:pos,height:pos,weight:pos,heightSE:pos": "normal se=heightSE value=height",
    "Teff:many,e_Teff:few": "normal se=e_Teff value=Teff",
    "school:index,n:many,mean:real,sd:pos": "normal sd=sd size=n value=mean",
    "score_mean:real,score_sd:pos,score_n:many": "normal sd=score_sd size=score_n value=score_mean",
    "mean:real,std:pos,count:many": "normal sd=std size=count value=mean",
    "mean:real,sd:pos,n:many,se:pos": "normal se=se value=mean",
    "trial:index,year:year,ablat:many,yi:real,vi:pos": "normal value=yi variance=vi",
    "flux:real,ivar:pos": "normal precision=ivar value=flux",
    "flux:real,inverse_variance:pos": "normal precision=inverse_variance value=flux",
    "effect:real,lower:low,upper:high": "normal ci_lower=lower ci_upper=upper value=effect",
    "est:real,conf.low:low,conf.high:high": "normal ci_lower=conf.low ci_upper=conf.high value=est",
    "high_school_gpa:pos,se:pos": "normal se=se value=high_school_gpa",
    "player:name,age:many,hits:few,at_bats:many": "binomial trials=at_bats value=hits",
    "yearID:year,AB:many,R:few,H:few": "binomial trials=AB value=H",
    "successes:few,failures:many": "binomial failures=failures value=successes",
    "x:few,n:many": "binomial trials=n value=x",
    "n_trials:many,n_correct:few": "binomial trials=n_trials value=n_correct",
    "clicks:few,impressions:many": "binomial trials=impressions value=clicks",
    "fips:many,cases:few,population:many": "poisson exposure=population value=cases",
    "observed:few,expected:pos": "poisson exposure=expected value=observed",
    "events:few,person_years:pos": "poisson exposure=person_years value=events",
    "errors:few,exposure:pos": "poisson exposure=exposure value=errors",
    "Unnamed 0:index,claims:few": "poisson value=claims",
    "count:few": "poisson value=count",
    "ai:few,n1i:many,ci:few,n2i:many": cells("ai", "n1i", "ci", "n2i", second="size"),
    "ai:few,bi:many,ci:few,di:many": cells("ai", "bi", "ci", "di"),
    "tpos:few,tneg:many,cpos:few,cneg:many,ablat:many": cells("tpos", "tneg", "cpos", "cneg"),
    "n.ctrl:many,x.ctrl:few,n.nrt:many,x.nrt:few": cells("x.nrt", "n.nrt", "x.ctrl", "n.ctrl", second="size"),
    "event.e:few,n.e:many,event.c:few,n.c:many": cells("event.e", "n.e", "event.c", "n.c", second="size"),
}  # fmt: skip
DOUBTFUL = {
    "passed:pct,sample size:many": "binomial percent=passed trials=sample size",
    "proportion:share,n:many": "binomial proportion=proportion trials=n",
    "x:real,y:real,y_err:pos,x_err:pos": "normal se=x_err+y_err value=x+y",
    "alpha:real,gamma:real,se:pos": "normal se=se value=gamma",
    "mean:real,sd:pos": "normal se=sd value=mean",
    "Conversions:few,Visits:many": "binomial trials=Visits value=Conversions",
    "orders:many,returns:few": "binomial trials=orders value=returns",
    "home_goals:few,away_goals:few": "poisson value=home_goals",
    "widgets:few": "poisson value=widgets",
    "goals:few,minutes:many": "poisson exposure=minutes value=goals",
    "a:few,b:many,c:few,d:many": cells("a", "b", "c", "d"),
    "u:real,w:real,u_se:pos,w_se:pos,rho:share": "normal correlation=rho se=u_se+w_se value=u+w",
}  # fmt: skip


@pytest.mark.parametrize(("header", "expected"), [*CERTAIN.items(), *DOUBTFUL.items()])
def test_ordinary_headers(header, expected):
    table = table_of(columns_for(header))
    settings, doubts = guess_with_doubts(table, Settings())
    assert summary(settings) == expected
    assert bool(doubts) == (header in DOUBTFUL)
    assert guess(table, settings) == settings


@pytest.mark.parametrize(
    ("header", "given", "expected"),
    [
        ("a:real,b:real,a_se:pos,b_se:pos", {"value": "b"}, "normal se=b_se value=b"),
        ("a:real,b:real,a_se:pos,b_se:pos", {"se": "a_se"}, "normal se=a_se value=a"),
        ("id:index,z:real", {"se": "1"}, "normal se=1.0 value=z"),
        ("k:few,m:many", {"trials": "m"}, "binomial trials=m value=k"),
        ("k:few", {"trials": 50}, "binomial trials=50.0 value=k"),
        ("goals:few,minutes:many", {"value": "goals"}, "poisson value=goals"),
        ("goals:few,games:many", {"value": "goals"}, "poisson value=goals"),
        ("k:few,exposure:pos", {"value": "k"}, "poisson exposure=exposure value=k"),
        ("k:few,exposure:pos", {"value": "k", "exposure": []}, "poisson exposure= value=k"),
        ("hits:few,at_bats:many", "poisson", "poisson exposure=at_bats value=hits"),
        ("p:many,q:few", "binomial", "binomial trials=p value=q"),
        ("id:index,t:pos", "exponential", "exponential value=t"),
        ("a:real,a_se:pos", {"value": [], "se": []}, "normal se=a_se value=a"),
        ("k:few", "geometric", "geometric value=k"),
        ("p:few,q:many,r:few,s:many", "table2x2", cells("p", "q", "r", "s", second="size")),
    ],
)
def test_only_the_rest_is_guessed(header, given, expected):
    settings = Settings.parse({"likelihood" if isinstance(given, str) else "columns": given})
    assert summary(guess(table_of(columns_for(header)), settings)) == expected


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ("name:name,height:pos", {}, "how noisy 'height' is"),
        ("name:name,score:many", {}, "how noisy 'score' is"),
        ("name:name,region:level,score:real", {}, "group the rows by 'region'"),
        ("height:pos,weight:pos,weight_se:pos", {"columns": {"value": "height"}}, "'height' is"),
        ("name:name,id:many,year:year", {}, "no column of numbers"),
        ("k:few", {"likelihood": "binomial"}, "'trials'"),
        ("ai:few,bi:many,ci:few,di:many", {"columns": {"treated_successes": "ci"}}, "Not every"),
        ("k:few", {"likelihood": "gamma"}, "no likelihood 'gamma'"),
        ("k:few", {"columns": {"se": 1, "trials": 9}}, "No likelihood takes 'se' and 'trials'"),
        ("k:few", {"columns": {"value": "absent"}}, "absent"),
    ],
)
def test_nothing_is_invented(header, settings, message):
    with pytest.raises(InputError, match=message):
        guess(table_of(columns_for(header)), Settings.parse(settings))


def test_a_doubt_reaches_the_warnings():
    assert warned(units_of(columns_for("widgets:few")), "Unconfirmed", "widgets as plain counts")


def test_a_possible_exposure_is_pointed_out_until_declined():
    rng = np.random.default_rng(0)
    minutes = rng.integers(90, 3000, ROWS)
    columns = {"goals": rng.poisson(minutes / 200), "minutes": minutes}
    named = units_of(columns, likelihood="poisson", columns={"value": "goals"})
    assert warned(named, "Unconfirmed", "--exposure minutes") and "exposure" not in named.columns
    assert units_of(columns, columns={"value": "goals"}).columns["exposure"] == ("minutes",)
    declined = units_of(columns, likelihood="poisson", columns={"value": "goals", "exposure": []})
    assert declined.warnings == ()


def test_the_label_is_a_column_that_tells_rows_apart():
    columns = columns_for("region:level,id:index,town:name,count:few")
    assert units_of(columns).settings.label == "town"
    assert units_of(columns, label="region").settings.label == "region"


def test_an_unclear_decimal_mark_matters_only_in_a_chosen_column():
    rows = "".join(f"{count}\t{9 - count},250\n" for count in (3, 8, 2, 6))
    unused = read_table(f"cases\tbudget\n{rows}".encode(), "table.tsv")
    assert summary(make_units(unused, Settings()).settings) == "poisson value=cases"
    with pytest.raises(InputError, match="decimal"):
        make_units(read_table(f"cases\tpopulation\n{rows}".encode(), "table.tsv"), Settings())


def test_a_tally_is_recognised():
    units = units_of({"claims": [0, 1, 2, 3, 4], "policies": [7840, 1317, 239, 42, 14]})
    assert units.data.observed[:, 0].tolist() == [0, 1, 2, 3, 4]
    assert units.weights.sum() == 9452
    assert warned(units, "policies as the number of units")


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (
            "marketing",
            cells("email_visits", "email_nonvisits", "control_visits", "control_nonvisits"),
        ),
        ("rookies", "poisson exposure=minor_seasons+major_seasons value=minor_rbi+major_rbi"),
        ("stars", "normal se=n_fe_se+o_fe_se value=n_fe+o_fe"),
    ],
)
def test_the_papers_studies(studies, study, expected):
    units = make_units(read_file(studies / f"{study}.csv"), Settings())
    assert summary(units.settings) == expected
    # The stars were sampled with replacement.
    others = [text for text in units.warnings if not text.startswith("Unconfirmed")]
    assert ["69 exact duplicates" in text for text in others] == [True] * (study == "stars")
    assert units.settings.confirmed == (study == "marketing")


@pytest.mark.parametrize(
    "sizes, chance, written, role",
    [
        ((1000, 5000), 0.004, lambda share: (100 * share).round(2), "percent"),
        ((30, 90), 0.4, lambda share: share.round(2), "proportion"),
        ((1000, 5000), 0.4, lambda share: share, "proportion"),
    ],
)
def test_percentages_below_one(sizes, chance, written, role):
    rng = np.random.default_rng(1)
    trials = rng.integers(*sizes, ROWS)
    share = rng.binomial(trials, chance) / trials
    units = units_of({"Units inspected": trials, "Defect rate (%)": written(share)})
    np.testing.assert_allclose(units.data.raw()[:, 0], share)
    assert role in units.settings.columns


@pytest.mark.parametrize("is_the_ratio", [True, False])
def test_a_percentage_of_something_else_is_told_by_its_arithmetic(is_the_ratio):
    rng = np.random.default_rng(1)
    sent = rng.integers(200, 900, ROWS)
    back = rng.binomial(sent, 0.25)
    share = back / sent if is_the_ratio else rng.binomial(back, 0.8) / back
    units = units_of({"Surveys sent": sent, "Replies": back, "%": [f"{x:.1%}" for x in share]})
    asked = "% out of Replies" if not is_the_ratio else "Replies out of Surveys sent"
    assert asked in units.question
