"""What about this one school, player or segment?"""

from pages.parts.shared.navigation import require_frame
from pages.parts.shared.workspace import workspace
from pages.parts.sidebar.outline import analysis_with_sidebar
from pages.parts.units import answer, new, table

require_frame()
result = analysis_with_sidebar()
if result is not None and workspace().choices.get("which units") == "New":
    new.new_units(result)
elif result is not None:
    found, rows = table.search(result)
    chosen = table.chosen_row(found, rows)
    answer.answer(found, chosen)
    table.table(found, rows, chosen)
    answer.among_the_others(found, chosen)
