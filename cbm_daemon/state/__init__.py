"""Works out from an array's events which units are down, how old they are, and what has failed.

The state holds no estimates and no verdict; `assessment/` computes those from it. The state only
moves forwards, and takes events in order of their operating hours. When an event arrives late,
`engine/` takes an older copy of the state and applies the events again, with the late event in its
place. So the rules in `reports/` treat a late event like any other.

The main types are these:

- `ArrayState` (`array_state.py`) is one array's state, with the questions that other packages ask
  of it. Its data is declared in its base class, `Facts` (`facts.py`).
- `Units` (`units.py`) holds all units of one part type in the array.
- `Spell` (`spell.py`) is one period for which a unit is down. Read that file first.
- `Record` (`lives/record.py`) keeps the failures and replacements of the past.
- `HourMeter` (`hours/`) decides at which operating hours each event counts. It stands beside the
  `ArrayState`, because it takes the events in order of arrival.

A failure event takes this path:

1. `hours/placing.py` turns the event's meter reading into operating hours.
2. `ArrayState.apply` calls `reports/applying.py`, which lets time pass up to those hours and then
   hands the event to `reports/bskk_reports.py`.
3. `reports/spells.py` begins a spell, and `reports/causes.py` decides whether the unit has failed
   or only lacks power.
4. `Facts.set_spell` stores the spell. The unit now counts as down, and its failure is in the
   `Record`, from which `lives/` and `timeline.py` derive the data for the estimates.
5. A later replacement or recovery ends the spell, and `cycles.py` decides whether that work begins
   a new cycle.

Three kinds of hours occur, and a name or a docstring says which kind is meant:

- *Operating hours* (plain `hours`) are the array's, as read from its hour meter.
- *Worn hours* are the operating hours since commissioning in which a part type was switched on
  (`wear_clock.py`). The ages of units are measured in them.
- *Calendar hours* also pass while the radar is off (`Facts.calendar_hours`). Waits, such as the
  day that confirms a recovery, are measured in them.

A `Key` is the place of an event in the array's history: its operating hours, and then a number that
orders events of equal hours. In arguments, `part` is the name of a part type, and `unit` numbers a
position among those of that part type, from 0.
"""
