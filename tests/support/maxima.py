"""Simulated annual maxima of rain, with the law that they come from."""

import numpy as np
import pandas as pd

MINUTES = (10, 60, 360, 1440)


def true_depth(longitude, minutes, variate):
    """The depth at a Gumbel variate. It doubles from 4° to 7° east."""
    return 12 * 2 ** ((longitude - 4) / 3) * (minutes / 60) ** 0.35 * (1 + 0.3 * variate)


def simulated(gauges=30, years=25, seed=0):
    """A table with a column for each duration, as a user would write it."""
    random = np.random.default_rng(seed)
    places = pd.DataFrame(
        {
            "station": [f"G{index:02}" for index in range(gauges)],
            "latitude": random.uniform(51, 53, gauges).round(3),
            "longitude": random.uniform(4, 7, gauges).round(3),
            "altitude": random.uniform(0, 50, gauges).round(),
        }
    )
    table = places.merge(pd.DataFrame({"year": 1990 + np.arange(years)}), how="cross")
    variate = random.gumbel(size=len(table))
    depths = {f"{x}min": true_depth(table["longitude"], x, variate).round(1) for x in MINUTES}
    return table.assign(**depths)


ECCC = """\
                     Environment and Climate Change Canada
           Short Duration Rainfall Intensity-Duration-Frequency Data
================================================================================

 RIVIÈRE IMAGINAIRE A                                   QC        70000X1
 (composite)
 Latitude:  46 30'N    Longitude: 72 6'W    Elevation/Altitude: 120        m

================================================================================
Table 1 : Annual Maximum (mm)/Maximum annuel (mm)

          Year  5 min    1 h   24 h
         Année
          2001    6.0   20.5   50.0
          2002  -99.9   31.0  104.5
        ---------------------------------------------------------------------
Table 3 : Interpolation Equation
       Statistics/Statistiques      2    100
               Coefficient (A)   20.0   45.0
         Exponent/Exposant (B) -0.700 -0.650
 Mean % Error/% erreur moyenne    1.0    1.0
"""
