"""How do the methods do when the truth is known?"""

from cbd_core.errors import InputError, MethodError
from pages.parts.shared import show
from pages.parts.shared.navigation import require_frame
from pages.parts.simulate import sections

require_frame()
chosen = sections.EXPERIMENT.draw()
try:
    if chosen == "own":
        sections.own_experiment()
    else:
        sections.preset(chosen)
except (InputError, MethodError) as error:
    show.notice("problem", str(error))
