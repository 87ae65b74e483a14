"""What column names usually mean. Names are compared as lower-case words joined by spaces."""

import re
import unicodedata

from cbd_core.data.units.translation import in_one_spelling

_PATTERNS = {
    "se": r"(std|standard|stand|st) ?err(or|ors)?|s e|se|sem|sei|bse|stderr|err|error|uncertainty"
    r"|unc|sigma",
    "margin": r"moe",
    "variance": r"(sampling |noise )?(variance|var)|^vi|^v( \d)?( i)?$",
    "precision": r"precision|prec|ivar|inv(erse)? ?var(iance)?",
    "sd": r"(std|standard|st) ?dev(iation)?|s d|sd|sdi|std",
    "ci_lower": r"(ci |conf )?(lower|low|lo|lb|lwr|lcl|lci|ll)( ?(ci|bound|limit|cl))?"
    r"|ci l|cilow|^l \d\d$|^ci left$|^(0 025|2 5 percent)$",
    "ci_upper": r"(ci |conf )?(upper|high|hi|ub|upr|ucl|uci|ul)( ?(ci|bound|limit|cl))?|ci u"
    r"|cihigh|^u \d\d$|^ci r$|^(0 975|97 5 percent)$",
    "extreme": r"min|max|minimum|maximum|from|to|start|end",
    "t or z": r"[tz] ?(val|value|values|stat|statistic|scores?|ratio)|^(stat|statistic|t|zs?|zi)$",
    "p-value": r"p ?(val|value|values)|^p$|^pr? [tz]$|^sig$",
    "statistic": r"[pqtz] ?(val|value|stat)|statistic|padj|fdr",
    "adjusted": r"adj|padj|adjusted|fdr|corrected|bonf|bonferroni|holm|bh|q ?val(ue)?",
    "r": r"correlations?|corr|cor|pearson|rho|^(r|ri|r xy)$",
    "mean": r"mean|avg|average|^m(?= )",
    "estimate": r"estimates?|est|effect|mean|avg|average|value|coef|coefficient|beta|score|diff"
    r"|difference|result|measurement|theta|smd|log ?(or|rr|hr)|lfc|es|te|^(yi?|x|b|z)$",
    "ratio": r"(odds|risk|hazard|rate|prevalence) ?ratios?|relative risk|^ratio$|fold ?change|^fc$"
    r"|^exp (coef|b|beta)$|^(adj |adjusted |crude )?(a?or|a?rr|a?hr|irr)( \d+)?$|(?<= )(or|rr|hr)$",
    "log": r"log|lfc",
    "percent": r"percent|percentage|pct",
    # Made from other columns, and so neither a count nor what it is counted among.
    "rate": r"rates?|ratio|percent|percentage|pct|proportion|prop|share|fraction|prevalence|ctr"
    r"|density|per|smr|sir|index",
    "amount": r"height|weight|age|price|income|salary|pay|wage|temperature|temp|length|amount"
    r"|spen[dt]|revenue|cost|rating|marks?|grade|iq|pressure|speed|sales|median|usd",
    "count": r"counts?|cases|events?|deaths?|dead|died|killed|claims|hits|success(es)?|clicks"
    r"|conversions|accidents|goals|visits|defects|incidents|observed|obs|wins|won|made|positives?"
    r"|correct|passed|errors|orders|numerator|^(h|k|xi|x|y|w)$",
    "failure": r"non ?\w+|not|without|fails?|failed|failures?|neg|negatives?|misses|missed|losses"
    r"|lost|incorrect|^l$",
    "trials": r"trials|attempts|attempted|at ?bats|ab|denominator|tested|visitors|impressions|sent"
    r"|total|tot|size|n ?obs|patients|participants|pupils|students|respondents|users|births|tests"
    r"|inspected|enrolled|n|^ni$|^number$",
    "exposure": r"exposures?|expected|(person|patient|policy) ?(years?|time|days|months)|pyears"
    r"|pyrs|py|population|pop|^e$|^ti$",
    # Often an exposure, but also an ordinary measurement.
    "extent": r"seasons|years|months|days|hours|minutes|time"
    r"|games|appearances|^t(?= \d)",
    "people": r"population|pop|residents|inhabitants",
    "wait": r"wait|waits|waiting|gap|inter ?arrival|lifetime"
    r"|(time|seconds|minutes|hours|days|weeks|months|years) (to|between|until)",
    "run": r"(failures|misses|attempts|tries|trials) (before|until)|before (the )?first",
    "frequency": r"frequency|freq|n ?units|number of units",
    "treated": r"treat|treated|treatment|trt|tx|experimental|exposed|intervention|t|e|1",
    "control": r"controls?|ctrl|ctl|cont|placebo|plac|unexposed|untreated|holdout|comparator"
    r"|c|p|a|0|2",
    "arm": r"arm|variant|variation|treat|treated|treatment|trt|bucket|condition|version"
    r"|experiment|rx",
    "outcome": r"outcome|response|result|converted|conversion|success|score|value|^y$",
    "period": r"year|yr|season|session|period|quarter|month|week|date|time|wave",
    "slice": r"sex|gender|age|measure|indicator|variable|metric"
    r"|outcome|category|arm|variant|test|term",
    "tier": r"(area|geo|geography|geographic|region|summary|nuts) (type|level)|sumlev",
    "remark": r"notes?|comments?|flags?|footnotes?|trend|compared|significan\w+",
    "row number": r"^(unnamed \d+|column 1|rownames|row|index)$",
    "identifier": r"id|ids|idx|code|zip|postcode|fips|key|unnamed|rownames|rank|date|lat|latitude"
    r"|lon|lng|longitude|^(index|row|no|nr|year|yr|season|month|week|day)( (no|number))?$",
    "unit": r"^(unit|school|study|trial|segment|group|site|county|district|region|hospital|player"
    r"|state|country|area|store|team|subject|patient|customer|item|cluster|gene)( (no|number))?$",
    "name": r"name|label|title|author",
}
_COMPILED = {tag: re.compile(rf"\b(?:{pattern})\b") for tag, pattern in _PATTERNS.items()}
# Codes of meta-analysts, as in xci, n1i and tpos, and of the US census, as in B19013_001M.
_CODES = {
    r"^([xnmr]|sd)([tce])i$|^([xnr])([tc])$": r"\1\3 \2\4",
    r"^([tc])(pos|neg)$": r"\1 \2",
    r"(treatment|control|placebo)(?!s?\b|[eilo])": r" \1 ",
    r"(?<=^[a-z])(treatment|control|placebo)$": r" \1",
    r"(_\d{3,4}p?)m$|_m(\d{3})$": r"\1 \2 moe",
    r"(_\d{3,4}p?)e$|_e(\d{3})$": r"\1 \2 estimate",
}


def words_of(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])(?![TCE]i$)|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", name)
    spaced = spaced.casefold().replace("%", " percent ").replace("±", " moe ")
    for code, meaning in _CODES.items():
        spaced = re.sub(code, meaning, spaced)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return in_one_spelling(" ".join(re.findall(r"[^\W\d_]+|\d+", plain)))


def stem_of(words: str, tag: str) -> frozenset[str] | None:
    """The words left once the tag's last mention is removed; None if it is not mentioned."""
    found = list(_COMPILED[tag].finditer(words))
    if not found:
        return None
    return frozenset(f"{words[: found[-1].start()]} {words[found[-1].end() :]}".split())
