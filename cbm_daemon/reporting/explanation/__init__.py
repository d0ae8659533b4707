"""The method's working at each failure of a cycle, as in table 7.6 of Kostanovskyi (2021)."""
