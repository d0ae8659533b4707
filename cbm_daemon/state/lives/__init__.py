"""Each unit's life: when it was fitted, when it failed, and when it was taken out.

Only what was observed is stored, and the lives are derived from that whenever they are needed. So
when a report changes a spell, no life has to be corrected.

1. `record.py` keeps the failures, replacements and swaps of one part type in a `Record`, whose
   rows are held in the compact tables of `table.py`.
2. `services.py` follows each unit through those rows, from position to position.
3. `unit_lives.py` makes a `UnitLife` of the time that a unit spent in each position. The reports
   and the comparison of lots read these.
4. `serials.py` picks the lives of one serial number in one array, and `across_arrays.py` joins
   them over the whole post.

For example, a unit fails at hour 347 and is replaced at hour 500. The record gets an `Ending` and a
`Replacement`. From these, `lives_of` gives two lives for the position: one that failed at the age
of 347 h, and one that began at hour 500 and still goes on. The estimates need only the ages, and
take them straight from `Record.sample`.
"""
