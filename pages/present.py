"""What do I hand to people who were not in the room?"""

import streamlit as st

from pages.parts import present_files, present_stage
from pages.parts.navigation import require_frame
from pages.parts.workspace import current_result

require_frame()
result = current_result()
if result is None:
    st.page_link("pages/compare.py", label="Correct this on the Compare page")
else:
    with st.container(horizontal=True, vertical_alignment="center"):
        present_stage.heading(result)
        with st.popover("Edit", icon=":material/edit:"):
            present_stage.controls(result)
        with st.popover("Download", icon=":material/download:", type="primary"):
            present_files.downloads(result)
    present_stage.picture(result)
    present_stage.caption(result)
    with st.expander("Methods and citation"):
        present_files.methods(result)
    with st.expander("Show code"):
        present_files.code(result)
