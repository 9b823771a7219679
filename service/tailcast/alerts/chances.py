"""A condition's probability in each stored forecast."""

import numpy as np
import pandas as pd
import sqlalchemy as sa

from tailcast.alerts.rule import Condition
from tailcast.distributions.reporting import exceedance
from tailcast.storage.forecasts import served, unpack


def chances(
    connection: sa.Connection, condition: Condition, first: np.datetime64, last: np.datetime64
) -> pd.DataFrame:
    """Return the forecasts that were served from `first` to `last`, in order, with a `chance`."""
    rows = served(connection, condition.variable, condition.window, first, last, condition.stations)
    rows = rows[rows["lead_hours"] == condition.window].assign(chance=np.nan)
    for tag, group in rows.groupby("law"):
        law = unpack(tag, group["parameters"].tolist())
        found = exceedance(law, [condition.limit], group["resolution"])
        rows.loc[group.index, "chance"] = found[:, 0]
    return rows.drop(columns=["law", "parameters"])
