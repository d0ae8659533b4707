"""Decides at which operating hours each event counts.

Most events count at the hours that they give. But a meter can be reset, roll over or be misread,
and a backlog can arrive late. A reading of 12 h after one of 40,000 h may be a very late event or a
new meter, and only the dates and the next readings can tell which.

An event takes this path, in order of arrival:

1. `readings.py` picks out what the event says about time, as a `Reading`.
2. `placing.py` compares the reading with the `HourMeter` (`hour_meter.py`), which remembers the
   earlier readings. It returns the hours at which the event counts. Read that file first.
3. If the reading shows that earlier events were misplaced, `placing.py` also returns a `Retiming`
   (`retiming.py`), by which `engine/meter.py` moves those events in the log.

`doubts.py` words what staff are asked about the meter, and `corrections.py` takes their answers.
"""
