"""Lays out the method's calculation at each failure, so that an engineer can check it by hand.

`cbm explain` and the page /explain get an `Explanation` from `cbm_daemon.reporting.explanation`. It
has a row for each failure of the cycle, as in table 7.6 of Kostanovskyi (2021), and the figures of
the present hour.

`columns.py` picks each `Column` out of those rows, and `layout.py` joins the columns into tables.
`notes.py` adds a note for each row that departs from the plain method. `wording.py` has the names
of the strategies and of the estimates' sources.
"""
