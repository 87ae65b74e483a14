"""What column names usually mean. Names are compared as lower-case words joined by spaces."""

import re
import unicodedata

from cbd_core.data.units.translation import in_one_spelling

Tag = str | re.Pattern[str]  # a key of the table below, or a layout's own pattern

_PATTERNS = {
    "se": r"(std|standard|stand|st) ?err(or|ors)?|s e|se|sem|sei|bse|err|error|uncertainty|unc"
    r"|sigma|^e(?= \D)",
    "margin": r"moe",
    "variance": r"(sampling |noise )?(variance|var)|^vi$|^v$",
    "vi": r"^vi(?= )|^v(?= \d)",
    "precision": r"precision|prec|ivar|inv(erse)? ?var(iance)?",
    "sd": r"(std|standard|st) ?dev(iation)?|s d|sd|sdi|std",
    "size": r"sample ?size|n ?obs|size|count|^n(?= )|n$|^ni$|^number$|pupils|students|respondents"
    r"|patients|participants|subjects|observations",
    "ci_lower": r"(ci |conf )?(lower|low|lo|lb|lwr|lcl|lci|ll)( ci| bound| limit| cl)?"
    r"|ci l|cilow|^l \d\d$|^ci left$|^(0 025|2 5 percent)$",
    "ci_upper": r"(ci |conf )?(upper|high|hi|ub|upr|ucl|uci|ul)( ci| bound| limit| cl)?|ci u"
    r"|cihigh|^u \d\d$|^ci r$|^(0 975|97 5 percent)$",
    "correlation": r"correlation|corr|cor|rho",
    "exposure": r"exposures?|expected|(person|patient|policy) ?(years?|time|days|months)|pyears"
    r"|pyrs|population|pop|^e$|^ti$",
    # Often an exposure, but also an ordinary measurement.
    "extent": r"seasons|years|months|weeks|days|hours|minutes|time|duration|miles|km|area|games"
    r"|innings|appearances|holders|residents|inhabitants",
    "trials": r"trials|attempts|attempted|at ?bats|ab|sample ?size|denominator|tries|tested"
    r"|visitors|impressions|sent|shots|operations|^n$|^ni$",
    # Often the number of trials, but also an ordinary count.
    "base": r"total|tot|randomi[sz]ed"
    r"|size|patients|students|pupils|respondents|users|sessions|views"
    r"|births|tests|responses|inspected|applicants|enrolled|participants|^n(?= )|n$",
    "share": r"proportion|prop|share|fraction|rate|percent|percentage|pct|prevalence|avg|average"
    r"|^p$|ctr",
    "percent": r"percent|percentage|pct",
    "estimate": r"estimates?|est|effect|mean|avg|average|value|coef|coefficient|beta|score|diff"
    r"|difference|measurement|theta|smd|log ?(or|rr|hr)|(odds|risk|hazard) ratio|or|rr|hr|lfc"
    r"|es|te"
    r"|^(yi?|x|b|z)$",
    "ratio": r"(odds|risk|hazard|rate|prevalence) ?ratios?|relative risk|^ratio$"
    r"|^exp (coef|b|beta)$"
    r"|^(adj |adjusted |crude )?(a?or|a?rr|a?hr|irr)( \d+)?$|(?<= )(or|rr|hr)$",
    "fold": r"fold ?change|^fc$",
    "make-up": r"males?|females?|wom[ae]n|men|girls|boys|white|black|hispanic|minority",
    "won": r"^w$|won",
    "lost": r"^l$|lost",
    "log": r"log|ln|lfc",
    "statistic": r"[pqtz] ?(val|value|stat)|statistic|padj|fdr",
    "t or z": r"[tz] ?(val|value|values|stat|statistic|score|ratio)|^(stat|statistic|t|z|zi)$",
    "z-score": r"z ?(val|value|values|stat|statistic|scores?)|^zs?$",
    "p-value": r"p ?(val|value|values)|^p$|^pr? [tz]$|^sig$",
    "adjusted": r"adj|adjusted|fdr|corrected|bonf|bonferroni|holm|bh|log",
    "r": r"correlations?|corr|cor|pearson|^(r|ri|rho|r xy)$",
    "mean": r"mean|avg|average|^m(?= )",
    "events": r"events?|cases|deaths|count|successes|conversions|^[xder](?= )",
    "time": r"(person |patient )?(time|years|months|days)|exposure|pyears|pyrs|py|pt|^t(?= )",
    # Made from other columns, and so neither a count nor what it is counted among.
    "derived": r"rates?|ratio|percent|percentage|pct|proportion|share|density|per(?! \d)|smr|sir",
    "number": r"^(number|num|no) of|^number",
    "period": r"year|yr|season|period|quarter|month|week|date|time|wave",
    "slice": r"sex|gender|age|measure|indicator|variable|metric"
    r"|outcome|category|arm|variant|test|term",
    "remark": r"notes?|comments?|flags?|footnotes?|trend|compared|significan\w+",
    "row number": r"^(unnamed \d+|column 1|rownames|row|index)$",
    "cumulative": r"cum|cumul\w*|total",
    "an arm": r"controls?|ctrl|placebo|treat|treated|treatment|trt|[12] i$|^[a-z]{1,4} [123]$",
    "people": r"population|pop|residents|inhabitants",
    "arm": r"arm|variant|variation|treatment|bucket|condition|version|group|cell",
    "tier": r"(area|geo|geography|geographic|region|summary|nuts) (type|level)|sumlev",
    "measure": r"height|weight|age|price|income|salary|wage|temperature|temp|length|amount|spend"
    r"|revenue|cost|rating|marks?|grade|iq|pressure|percent|pct|rate|ratio|speed|sales",
    "count": r"counts?|cases|events?|deaths?|dead|died|killed"
    r"|claims|hits|success(es)?|clicks|conversions|accidents"
    r"|crashes|goals|visits|defects|incidents|observed|obs|wins|made|positives?|correct|passed"
    r"|complications|readmissions"
    r"|infections|complaints|calls|orders|rbi|runs|numerator|errors|^(h|k|xi|x|y)$",
    "wait": r"wait|waits|waiting|gap|inter ?arrival|lifetime"
    r"|(time|seconds|minutes|hours|days|weeks|months|years) (to|between|until)",
    "run": r"(failures|misses|attempts|tries|trials) (before|until)|before (the )?first",
    "frequency": r"frequency|freq|n ?units|number of units",
    "treated": r"treat|treated|treatment|trt|tx|experimental|exp|exposed|intervention|active|test"
    r"|variant|drug|e ?mail|tpos|tneg|t|e|1",
    "control": r"controls?|ctrl|ctl|placebo|unexposed|untreated|baseline|holdout|cpos|cneg|c|0|2",
    "failure": r"non ?\w+|no|not|without|fail|fails|failed|failures?|[tc]?neg|negatives?|misses"
    r"|losses",
    "complement": r"failures|fails|failed|misses|missed|losses|negatives|incorrect|non ?\w+s",
    "arm size": r"n|total|size|patients|participants|users|visitors|sent|trials",
    "outcome": r"outcome|response|result|converted|conversion|success|score|value|^y$",
    "identifier": r"id|ids|index|idx|code|zip|postcode|fips|key|unnamed|rownames|rank|date"
    r"|^(row|no|nr|year|yr|season|month|week|day)( (no|number))?$",
    "unit": r"^(unit|school|study|trial|segment|group|site|county|district|region|hospital|player"
    r"|store|team|subject|patient|customer|item|class|cluster|star|gene)( (no|number))?$",
    "name": r"name|label|title|author",
}
_COMPILED = {tag: re.compile(rf"\b(?:{pattern})\b") for tag, pattern in _PATTERNS.items()}


def words_of(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold().replace("%", " percent ")
    # Meta-analysts run a quantity, an arm and an index together, as in xci and nTi.
    spaced = re.sub(r"^([xnmr]|sd)([tce])i$|^([xnr])([tc])$", r"\1\3 \2\4", spaced)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced))
    return in_one_spelling(" ".join(re.findall(r"[^\W\d_]+|\d+", plain.replace("±", " moe "))))


def stem_of(words: str, tag: Tag) -> frozenset[str] | None:
    """The words left once the tag's last mention is removed; None if it is not mentioned."""
    found = list((_COMPILED[tag] if isinstance(tag, str) else tag).finditer(words))
    if not found:
        return None
    return frozenset(f"{words[: found[-1].start()]} {words[found[-1].end() :]}".split())
