"""From a table and settings to checked units."""

from cbd_core.data.units.make import make_units
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.data.units.readings.guessing import guess, guess_with_doubts
from cbd_core.data.units.units import Units
