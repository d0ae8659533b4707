"""Reports on what happened in a period, and says how many spares to order for the next year.

`cbm report` and the report page show the result. This package only reads the database. It also
makes the claim to a maker for a bad lot (`claim.py`), and shows the method's working at each
failure (`explanation/`).

The main types are these:

- `Period` (`periods.py`) is the days or the operating hours that a person has asked for. A `Span`
  is such a stretch of one array's log, between two events.
- `Report` (`model.py`) is the result, and `report.make_report` builds it.
- `ArrayReport` (`array_report.py`) works out the figures of one array.
- `History` (`history.py`) is what a replay of the array's log shows: the units' lives, the spares
  fitted, and the outages.
- `Dating` (`dating.py`) converts between operating hours and the calendar.

A failure in January reaches January's report by this path:

1. `LogReading` (`log_reading.py`) finds the time of each event. `Dating` uses those times to turn
   the month into a `Span` of the log.
2. `history.replay` applies the whole log to a new state. It goes on beyond January, because a later
   event may show that the unit had not failed after all.
3. `period_lives.py` cuts the unit's life to the span, and `lots.py` estimates the month's MTTF from
   all such lives.
4. If the array failed with that unit, `outages.py` finds the outage, and `covered_period.py`
   measures the part that lies in January. That lowers the availability.
5. `visits.py` judges whether the crew replaced the unit on time, and `spares_order.py` works out
   how many spares to order.
"""
