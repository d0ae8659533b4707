"""The rules by which each kind of event changes an array's state.

One principle runs through them. A report that a unit is down counts at once, but a report that a
unit works must be confirmed, because a wrong "operate" can take the radar off the air.

Every function here takes the array's `Facts`, and many change them in place. `applying.apply` is
the entry point. It lets time pass, and hands the event to one of these modules:

- `bskk_reports.py` takes BSKK's failures, recoveries, snapshots and measurements. It asks
  `modes.py` and `causes.py` whether the unit had power, so that its test means something.
- `replacements.py` takes a recorded replacement. `moves.py` picks out the rows that are really
  swaps, `repeated_work.py` picks out those that were recorded before, and `renewals.py` fits a
  spare for each of the rest.
- `swaps.py` takes a swap of two modules.
- `doubts.py` takes the staff's answer to a doubt. It also lists the open doubts.

All of them change a unit's spell through `spells.py`, apart from a few steps in `causes.py` and
`swaps.py`. `late_start.py` deals with a record that begins when the array is already old.

For example, a recovery event passes through `applying._take_report`, `bskk_reports.apply_recovery`
and `spells.take_working_report`, which moves the spell to `recovered`. The first event that comes
more than a day later makes `applying._pass_deadlines` call `spells.confirm_recovery`, and the unit
then counts as working. A recovery that arrived late takes the same path, because the engine applies
the events again in order of their hours.
"""
