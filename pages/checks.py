"""Can I trust this, and which estimate should I report?"""

from pages.parts.checks import sections
from pages.parts.shared.navigation import require_frame
from pages.parts.sidebar.outline import analysis_with_sidebar

require_frame()
result = analysis_with_sidebar()
if result is not None:
    sections.tabs(result)
