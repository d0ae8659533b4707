"""This package follows modules across the whole post, by serial number and by position.

An array's state knows only what happened in that array. A module, however, is delivered to the
shelf, may serve in several arrays, and may come back from repair. This package joins the arrays'
records with the ledger of spares. It only reads, and stores nothing.

The main types are these:

- `ArrayStay` (from `state/lives`) is a *stay*: one module's time in one position. `stays.py` lists
  the stays of a serial number.
- `Transfers` (`transfers.py`) corrects the stays of a module that went from one array to another.
- `Trace` (`trace.py`) is one module's whole history, step by step.
- `PositionHistory` (`position_history.py`) tells which units each event of the log has changed.

**Example: the crew takes module `K-104` out of `tx` after 500 h, and records only its fitting in
`rx`.**

1. The state of `rx` takes the replacement. The state of `tx` still has `K-104` in place.
2. `stays_of` finds both stays. `Transfers` ends the stay in `tx` at that array's last meter reading
   before the fitting, and adds the 500 h to the age in `rx`, unless the event gave an age.
3. `traces_of` merges the stays with the module's delivery, for a person who looks up `K-104`.
4. `post/lots` applies the same corrections, so a later failure in the old position in `tx` is not
   counted against the lot of `K-104`.
"""
