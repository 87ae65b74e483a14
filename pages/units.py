"""What about this one school, player or segment?"""

from pages.parts import unit_answer, unit_table
from pages.parts.navigation import require_frame
from pages.parts.sidebar import analysis_with_sidebar

require_frame()
result = analysis_with_sidebar()
if result is not None:
    found, rows = unit_table.search(result)
    chosen = unit_table.chosen_row(found, rows)
    unit_answer.answer(found, chosen)
    unit_table.table(found, rows, chosen)
    unit_answer.among_the_others(found, chosen)
