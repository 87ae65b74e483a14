"""Chooses the strongest test of a result that its data allow."""

from dataclasses import replace

from cbd_core.analysis import Result
from cbd_core.analysis.checks.follow_up import follow_up
from cbd_core.analysis.checks.resampling import Progress, quietly
from cbd_core.analysis.checks.splitting import validate
from cbd_core.analysis.validation import Validation
from cbd_core.data.tables import Table
from cbd_core.errors import InputError
from cbd_core.settings import Later


def has_later(result: Result, table: object) -> bool:
    return table is not None or result.settings.later != Later()


def evidence(result: Result, later: Table | None, progress: Progress = quietly) -> Validation:
    return follow_up(result, later) if has_later(result, later) else validate(result, progress)


def tested(
    result: Result, later: Table | None, split: bool, strict: bool, progress: Progress = quietly
) -> Result:
    """With its evidence, if any is asked for. Unless `strict`, having none is only a warning."""
    if not (split or has_later(result, later)):
        return result
    try:
        return replace(result, validation=evidence(result, later, progress))
    except InputError as error:
        if strict:
            raise
        caution = f"The estimates were not tested. {error}"
        return replace(result, general_cautions=(*result.general_cautions, caution))
