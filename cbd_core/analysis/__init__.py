"""From checked units to a result."""

from cbd_core.analysis.pipeline import Analyser, analyse, analyse_units
from cbd_core.analysis.result import METHODS, Estimate, Result

__all__ = ["METHODS", "Analyser", "Estimate", "Result", "analyse", "analyse_units"]
