"""What do I show, and hand to people who were not in the room?"""

import streamlit as st

from pages.parts.present import editing, files, stage
from pages.parts.question.steps import ask
from pages.parts.shared.navigation import require_frame
from pages.parts.shared.workspace import current_result, workspace

require_frame()
result = None if workspace().asking else current_result()
if workspace().asking:
    ask()
elif result is None:
    st.page_link("pages/compare.py", label="Correct this on the Compare page")
else:
    with st.container(horizontal=True, vertical_alignment="center"):
        step = stage.steps(result)
        stage.full_screen_button()
        with st.popover("Edit", icon=":material/edit:"):
            editing.controls(result)
        with st.popover("Download", icon=":material/download:", type="primary"):
            files.downloads(result)
    stage.tell(result, step)
    with st.container(key="backstage"):
        with st.expander("Methods and citation"):
            files.methods(result)
        with st.expander("Show code"):
            files.code(result)
