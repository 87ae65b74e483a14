"""Was my file read as I meant it, and what was set aside?"""

from pages.parts import data_view
from pages.parts.navigation import require_frame
from pages.parts.sidebar import data_sidebar
from pages.parts.workspace import show_refusal

require_frame()
data_sidebar()
show_refusal()
data_view.unread_file()
data_view.how_it_was_read()
units = data_view.checked_units()
data_view.left_out_controls()
data_view.tables(units)
