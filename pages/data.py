"""Was my file read as I meant it, and what was set aside?"""

from pages.parts.data import sections
from pages.parts.shared.navigation import require_frame
from pages.parts.shared.workspace import show_refusal
from pages.parts.sidebar.outline import data_sidebar

require_frame()
data_sidebar()
show_refusal()
sections.unread_file()
sections.how_it_was_read()
units = sections.checked_units()
sections.left_out_controls()
sections.tables(units)
