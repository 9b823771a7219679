"""Cannon (2018), section 4: rainfall curves at ungauged sites."""
