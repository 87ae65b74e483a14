"""How do the methods do when the truth is known?"""

from cbd_core.errors import InputError, MethodError
from pages.parts import show, simulation_page
from pages.parts.navigation import require_frame

require_frame()
chosen = simulation_page.EXPERIMENT.draw()
try:
    if chosen == "own":
        simulation_page.own_experiment()
    else:
        simulation_page.preset(chosen)
except (InputError, MethodError) as error:
    show.notice("problem", str(error))
