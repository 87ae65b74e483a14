"""Can I trust this, and which estimate should I report?"""

from pages.parts import check_sections
from pages.parts.navigation import require_frame
from pages.parts.sidebar import analysis_with_sidebar

require_frame()
result = analysis_with_sidebar()
if result is not None:
    check_sections.sections(result)
