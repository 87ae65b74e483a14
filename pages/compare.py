"""What do my units look like raw, and under each estimate?"""

from pages.parts.compare import sections
from pages.parts.compare.heading import heading
from pages.parts.shared.navigation import require_frame
from pages.parts.sidebar.outline import analysis_with_sidebar

require_frame()
result = analysis_with_sidebar(sections.preview)
if result is not None:
    heading(result)
    coordinate = sections.view_controls(result)
    sections.picture(result, coordinate)
    sections.reading(result, coordinate)
    sections.details(result)
