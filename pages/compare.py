"""What do my units look like raw, and under each estimate?"""

from pages.parts import comparison, show
from pages.parts.navigation import require_frame
from pages.parts.sidebar import analysis_with_sidebar

require_frame()
with show.charts_loading():
    result = analysis_with_sidebar()
if result is not None:
    comparison.heading(result)
    coordinate = comparison.view_controls(result)
    comparison.picture(result, coordinate)
    comparison.reading(result, coordinate)
    comparison.details(result)
