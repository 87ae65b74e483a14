"""From checked units to a result."""

from cbd_core.analysis.latest import Latest
from cbd_core.analysis.pipeline import Analyser, analyse, analyse_units
from cbd_core.analysis.reference_line import ReferenceLine, Side
from cbd_core.analysis.result import METHODS, Estimate, Result
