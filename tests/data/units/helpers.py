import pandas as pd

from cbd_core.data.tables import read_table
from cbd_core.data.units import make_units
from cbd_core.settings import Settings


def table_of(columns):
    """Through a CSV file, as a user's data would come."""
    return read_table(pd.DataFrame(columns).to_csv(index=False).encode(), "table.csv")


def units_of(table, **settings):
    return make_units(table_of(table), Settings.parse(settings))


def warned(units, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in units.warnings)
