"""Shows what the page would say after events that have not happened.

This package has no rules of its own. It starts a second `Post` on the same database, gives that
post made-up events, reads the result, and rolls the transaction back. That is called a *trial*.
Because a trial runs the real code, a preview follows any new rule without further work.

- `trial_of` (`trial.py`) starts a trial. The preview of a staff action uses it too
  (`post/staff/consequences.py`).
- `WhatIfColumn` (`what_if.py`) is the answer of the what-if page and of `cbm what-if`.

The question "what if module 29 failed?" takes this path:

1. `what_if.supposed_event` makes the failure event, as BSKK would report it.
2. `what_if.supposing` starts a trial, and appends the event to the log.
3. `trial.decide` steps the trial's post, which may open an order, and computes the pattern.
4. `what_if.column_of` reads the headline and the figures, and `trial.changes_elsewhere` names the
   other arrays whose verdict would change.
5. The transaction is rolled back, so nothing is kept or published.
"""
