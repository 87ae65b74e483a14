"""The sidebar of the analysis pages."""

from cbd_core.analysis import Result
from pages.parts.workspace import current_result


def analysis_with_sidebar() -> Result | None:
    return current_result()
