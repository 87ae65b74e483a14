"""The methods paragraph, joined from each stage's account of what it did."""

from importlib.metadata import PackageNotFoundError, version

from cbd_core.analysis import METHODS, Estimate, Result, Side
from cbd_core.analysis.comparison import is_overall_rate
from cbd_core.analysis.reference_line import Kind
from cbd_core.report.words import stamp
from cbd_core.wording import counted, in_quotes, listed


def software() -> str:
    try:
        return f"Constrained Bayes Denoiser {version('constrained-bayes-denoiser')}"
    except PackageNotFoundError:
        return "Constrained Bayes Denoiser"


def methods_paragraph(result: Result) -> str:
    sentences = [*_data(result), *result.baseline.account]
    if mark := stamp(result):
        sentences.insert(0, f"{mark}: nobody has confirmed what the table's columns mean.")
    for key, estimate in result.methods.items():
        name = f"{METHODS[key].title} estimates"
        if estimate.values is None:
            sentences.append(f"{name} could not be computed.")
        elif estimate.account:
            sentences.append(f"{name} {estimate.account}{_misses(estimate)}.")
    if result.dimension > 1 and result.estimates.keys() - {"raw", "bayes"}:
        lengths = "standard deviations" if result.settings.standardise else "the original units"
        sentences.append(f"Distances were measured in {lengths} of each coordinate.")
    sentences += result.approximations
    if result.model is not None:
        way = (
            "include the uncertainty about the prior"
            if result.model.is_averaged
            else "treat the prior as known"
        )
        sentences.append(f"Intervals, ranges and expected errors {way}.")
        sentences += _comparison(result)
    sentences.append(
        f"The analysis used {software()}, which follows Jaffe, Ignatiadis and Sen "
        "(arXiv:2506.09986)."
    )
    return " ".join(sentences)


def _data(result: Result) -> list[str]:
    settings, units, grouping = result.settings, result.units, result.settings.grouping
    text = f"The analysis covers {result.n_used:,} {result.unit_name}"
    if result.dimension > 1:
        text += f", jointly in {result.dimension} coordinates ({in_quotes(units.names)})"
    if settings.frequency is not None:
        text += f", counted by the column “{settings.frequency}”"
    if result.n_set_aside:
        text += f"; {counted(result.n_set_aside, 'row')} did not inform the fit"
    sentences = [f"{text}."]
    if settings.rows.where:
        sentences.append(f"Only rows with {in_quotes(settings.rows.where)} were used.")
    if grouping.by:
        text = f"They were formed by grouping observations by {in_quotes(grouping.by)}"
        if grouping.success:
            text += f", counting the outcome “{grouping.success}”"
        if arm := grouping.arm:
            text += f", comparing “{arm.treated}” with “{arm.control}” in “{arm.column}”"
        if grouping.min_rows > 1:
            text += f", with at least {grouping.min_rows:,} in each {'arm' if arm else 'group'}"
        if within := units.learned.within:
            source = "a pooled within-group" if within.is_pooled else "each group's own"
            text += f"; standard errors come from {source} standard deviation"
        sentences.append(f"{text}.")
    if units.has_raw:
        text = units.noise_model or units.measurement.model
        if result.dimension > 1:
            relation = "correlated" if units.data.correlated else "independent"
            text += f"; noise was {relation} across coordinates"
        sentences += [f"{text}.", *units.noise_account, *filter(None, [result.scale.account])]
    if units.outcome is not None:
        sentences.append(
            f"The values were treated as a covariate measured with error, and “{settings.outcome}” "
            "as an exactly observed outcome; slopes are by least squares."
        )
    return sentences


def _comparison(result: Result) -> list[str]:
    titles = listed([line.title for line in result.lines])
    rate = 100 * result.settings.display.false_discovery_rate
    said = [
        f"Units were called above or below {titles} at a false-discovery rate of {rate:g}% on each "
        "side."
        if result.varies
        else f"No unit was called above or below {titles}, as no variation was detectable."
    ]
    if any(line.kind is Kind.AVERAGE for line in result.lines):
        meaning = "overall rate" if is_overall_rate(result.units) else "mean of the true values"
        said.append(f"The average is the {meaning}, and the calls allow for its own error.")
    if good := result.line(0).good:
        said.append(f"{'Higher' if good is Side.ABOVE else 'Lower'} values were taken as better.")
    said.append(
        "Means and spreads describe these units in the period measured; they are not pooled "
        "estimates for a wider population."
    )
    return said


def _misses(estimate: Estimate) -> str:
    missed = sum(not row.met for row in estimate.attainments)
    return f"; {missed} of the targets could not be met" if missed else ""
