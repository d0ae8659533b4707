"""Decides when a work order opens, worsens and closes, and writes what the order says.

A *recommendation* is the released name of a work order, and the docstrings here say "order". An
assessment only describes the array at one hour. An order has a memory: it opens once, keeps its
number and its due hour, and stays open until the work is done or the cause has gone.

The main types are these:

- `Phase`, `News` and `TRANSITIONS` (`phases.py`) are the order's state machine. Read that file
  first.
- `Progress` (`progress.py`) is the order as the engine keeps it: its phase, its `Call` and its
  severity. It holds no list of units.
- `Recommendation` (`model.py`) is one revision of the order as people and programs see it, with
  the reason, the due hour and the units to replace.

In example 7.1, the seventh failure takes this path:

1. The engine applies the event and calls `transitions.judged`. Work is surely due (`news.py`), so
   the array's first order opens in the phase `due`.
2. `transitions.updated` gives the order its severity and its due hour (`due.py`).
3. If staff have been granted a window, `windows.py` decides whether the work can wait for it.
4. `revisions.next_revision` writes revision 1, which lists the seven modules (`work.py`). `post/`
   stores and publishes that revision.
5. When the crew records the seven replacements, `news.py` finds "work_begun" and then
   "all_replaced". The order moves to `done`, and its last revision says that it has closed.

In arguments, `now` is the `Analysis` of the array's present state, and `before` is the order's
previous revision.
"""
