"""Who stands out, and do groups differ?"""

from pages.parts.shared.navigation import require_frame
from pages.parts.sidebar.outline import analysis_with_sidebar
from pages.parts.standouts import sections

require_frame()
result = analysis_with_sidebar()
if result is not None:
    sections.tabs(result)
