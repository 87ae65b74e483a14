"""Simulated tables under the headers that programs and agencies write, with the right readings."""

import numpy as np
import pandas as pd
from scipy import stats


def _effects(rng, rows):
    se = rng.uniform(0.1, 0.5, rows)
    return rng.normal(rng.normal(0, 0.5, rows), se), se


def _p(statistic, df=np.inf):
    return 2 * stats.t.sf(abs(statistic), df)


def _names(stem, rows):
    return [f"{stem} {row}" for row in range(rows)]


def deseq2(rng, rows):
    b, se = _effects(rng, rows)
    table = {"gene": _names("g", rows), "baseMean": rng.lognormal(4, 1.5, rows)}
    table |= {"log2FoldChange": b, "lfcSE": se, "stat": b / se, "pvalue": _p(b / se)}
    table["padj"] = stats.false_discovery_control(table["pvalue"])
    return table, {"value": "log2FoldChange", "se": "lfcSE"}


def limma(rng, rows):
    b, se = _effects(rng, rows)
    table = {"ID": _names("g", rows), "logFC": b, "AveExpr": rng.normal(7, 2, rows), "t": b / se}
    table["P.Value"] = _p(b / se, 9)
    table["adj.P.Val"] = stats.false_discovery_control(table["P.Value"])
    return table | {"B": (b / se) ** 2 / 2 - 5}, {"value": "logFC", "statistic": "t"}


def plink(rng, rows):
    b, se = _effects(rng, rows)
    table = {"CHR": 1, "SNP": _names("rs", rows), "BP": rng.integers(1e5, 1e8, rows), "TEST": "ADD"}
    table |= {"NMISS": rng.integers(900, 1000, rows), "OR": np.exp(b), "SE": se}
    table |= {"L95": np.exp(b - 1.96 * se), "U95": np.exp(b + 1.96 * se), "STAT": b / se}
    return table | {"P": _p(b / se)}, {"ratio": "OR", "log_se": "SE"}


def plink_assoc(rng, rows):
    b, se = _effects(rng, rows)
    table = {"SNP": _names("rs", rows), "F_A": rng.random(rows), "F_U": rng.random(rows)}
    table |= {"CHISQ": (b / se) ** 2, "P": _p(b / se), "OR": np.exp(b)}
    return table, {"ratio": "OR", "p_value": "P"}


def plink2(rng, rows):
    b, se = _effects(rng, rows)
    table = {"#CHROM": 2, "POS": rng.integers(1e5, 1e8, rows), "ID": _names("rs", rows)}
    table |= {"A1_FREQ": rng.random(rows), "OBS_CT": rng.integers(900, 1000, rows), "OR": np.exp(b)}
    table |= {"LOG(OR)_SE": se, "Z_STAT": b / se, "P": _p(b / se), "ERRCODE": "."}
    return table, {"ratio": "OR", "log_se": "LOG(OR)_SE"}


def stata_odds(rng, rows):
    """Its standard error is that of the ratio, not of the logarithm."""
    b, se = _effects(rng, rows)
    table = {"term": _names("x", rows), "Odds ratio": np.exp(b), "Std. err.": np.exp(b) * se}
    return table | {"z": b / se, "P>|z|": _p(b / se)}, {"ratio": "Odds ratio", "statistic": "z"}


def metafor(rng, rows):
    b, se = _effects(rng, rows)
    table = {"study": _names("S", rows), "yi": b, "vi": se**2, "sei": se, "zi": b / se}
    table |= {"pval": _p(b / se), "ci.lb": b - 1.96 * se, "ci.ub": b + 1.96 * se}
    return table, {"value": "yi", "se": "sei"}


def broom(rng, rows):
    b, se = _effects(rng, rows)
    table = {"term": _names("x", rows), "estimate": b, "std.error": se, "statistic": b / se}
    return table | {"p.value": _p(b / se, 50)}, {"value": "estimate", "se": "std.error"}


def broom_exponentiated(rng, rows):
    table = broom(rng, rows)[0]
    table["estimate"] = np.exp(table["estimate"])
    return table, {"ratio": "estimate", "log_se": "std.error"}


def statsmodels(rng, rows):
    b, se = _effects(rng, rows)
    table = {"term": _names("x", rows), "Coef.": b, "Std.Err.": se, "t": b / se}
    table |= {"P>|t|": _p(b / se, 30), "[0.025": b - 2.042 * se, "0.975]": b + 2.042 * se}
    return table, {"value": "Coef.", "se": "Std.Err."}


def hazard_ratios(rng, rows):
    b, se = _effects(rng, rows)
    table = {"trial": _names("T", rows), "HR": np.exp(b)}
    table |= {"lower": np.exp(b - 1.96 * se), "upper": np.exp(b + 1.96 * se)}
    return table, {"ratio": "HR", "ci_lower": "lower", "ci_upper": "upper"}


def effect_and_p(rng, rows):
    b, se = _effects(rng, rows)
    table = {"test": _names("T", rows), "effect": b, "p_value": _p(b / se)}
    return table, {"value": "effect", "p_value": "p_value"}


def z_scores(rng, rows):
    return {"gene": _names("g", rows), "z_score": rng.normal(0, 1.5, rows)}, {"z_score": "z_score"}


def census(rng, rows):
    table = {"GEO_ID": _names("0500000US", rows), "NAME": _names("County", rows)}
    table |= {
        "B19013_001E": rng.integers(3e4, 9e4, rows),
        "B19013_001M": rng.integers(900, 9000, rows),
    }
    return table, {"value": "B19013_001E", "margin": "B19013_001M"}


def _deaths(rng, rows):
    people = rng.integers(20_000, 400_000, rows)
    return rng.poisson(people * rng.gamma(9, 1e-4, rows)), people


def fingertips(rng, rows):
    count, people = _deaths(rng, rows)
    table = {"Indicator ID": 108, "Area Code": _names("E", rows), "Area Name": _names("Town", rows)}
    table |= {"Sex": "Persons", "Time period": "2021/22", "Value": 1e5 * count / people}
    for level in (95.0, 99.8):
        table[f"Lower CI {level} limit"] = 1e5 * stats.gamma.ppf(0.5 - level / 200, count) / people
        table[f"Upper CI {level} limit"] = (
            1e5 * stats.gamma.ppf(0.5 + level / 200, count + 1) / people
        )
    return table | {"Count": count, "Denominator": people}, {
        "value": "Count",
        "exposure": "Denominator",
    }


def _in_language(*names):
    def table(rng, rows):
        count, people = _deaths(rng, rows)
        values = _names("K", rows), people, count, 1e5 * count / people
        return dict(zip(names, values, strict=True)), {"value": names[2], "exposure": names[1]}

    return table


def correlations(rng, rows):
    table = {"study": _names("S", rows), "r": rng.uniform(-0.2, 0.7, rows)}
    return table | {"n": rng.integers(20, 400, rows)}, {"r": "r", "size": "n"}


def arm_means(rng, rows):
    table, roles = {"study": _names("S", rows)}, {}
    for arm, suffix in (("control", "ctrl"), ("treated", "treat")):
        table[f"n_{suffix}"], table[f"mean_{suffix}"] = (
            rng.integers(10, 90, rows),
            rng.normal(50, 5, rows),
        )
        table[f"sd_{suffix}"] = rng.uniform(5, 12, rows)
        roles |= {
            f"{arm}_{r}": f"{n}_{suffix}" for r, n in (("mean",) * 2, ("sd",) * 2, ("size", "n"))
        }
    return table, roles


def arm_events(rng, rows):
    table, roles = {"trial": _names("T", rows)}, {}
    for arm in ("treated", "control"):
        time = table[f"person_years_{arm}"] = rng.uniform(100, 900, rows)
        table[f"events_{arm}"] = rng.poisson(0.05 * time)
        roles |= {f"{arm}_events": f"events_{arm}", f"{arm}_time": f"person_years_{arm}"}
    return table, roles


def pass_rates(rng, rows):
    sat = rng.integers(30, 300, rows)
    passed = rng.binomial(sat, rng.beta(14, 6, rows))
    table = {"school": _names("S", rows), "entered": sat, "passed": passed}
    return table | {"pass_rate": 100 * passed / sat}, {"value": "passed", "trials": "entered"}


TABLES = {
    make.__name__: make
    for make in (
        *(deseq2, limma, plink, plink_assoc, plink2, stata_odds, metafor, broom, statsmodels),
        *(broom_exponentiated, hazard_ratios, effect_and_p, z_scores, census, fingertips),
        *(correlations, arm_means, arm_events, pass_rates),
    )
} | {
    "German": _in_language("Kreis", "Einwohner", "Todesfälle", "je 100.000"),
    "French": _in_language("Département", "Habitants", "Décès", "Taux"),
    "Spanish": _in_language("Provincia", "Población", "Defunciones", "Tasa"),
    "Portuguese": _in_language("Município", "População", "Óbitos", "Taxa"),
    "Italian": _in_language("Comune", "Abitanti", "Decessi", "Tasso"),
}


def published(name, seed=0, rows=40):
    table, roles = TABLES[name](np.random.default_rng(seed), rows)
    return pd.DataFrame(table), roles
