"""Compares a journal with its earlier imports, and plans what `cbm import --sync` changes.

The log is never edited. The event of a deleted row is retracted. If a row must count again, or
later in the order, a copy of its event is logged.

The main types are `Version` (`versions.py`), a file as it was once imported; `LoggedRows`
(`logged_rows.py`), which finds a row's event in the log; and `Comparison` and `Sync`
(`comparison.py`), which hold the differences and the planned changes.

**Example.** Somebody corrects a failure's position from 3/14 to 3/4, and imports the journal again.

1. `compare` finds most rows in the log, and so recognises the earlier version of the journal. The
   failure of 3/14 is in that version but not in the file, so it is `missing`. A plain import only
   warns of this.
2. `plan_sync` lists that failure for retraction. Work that rests on its hours is logged again, so
   that the work still follows the failure. `staff_records.py` does this for the staff's records.
3. `importing.load` stores the retractions, the failure of 3/4 and the copies, and remembers the
   new version of the file.
"""
