"""Simulates an array with its BSKK and crew, and tests the strategies against it.

A `Scenario` is the truth that the daemon does not know, such as units whose MTTF is half the
datasheet's. A `Bskk` turns a scenario into events. Its `hardware` draws the life of each unit, its
`timetable` schedules heartbeats and calibrations, and `disturbances` can add seasons, shocks and
hot spots. The same seed always gives the same run.

The simulated BSKK has two uses:

- `cbm simulate` and the demo feed its events to a whole post. `tidy_site` adds a crew that does
  and records everything properly, and `untidy` adds the reporting faults of a real site.
- `cbm backtest` compares strategies. `backtest.Backtest` sets up the runs, and scores them.
  `backtest.Replay` does the same with a post's own failures, which `recorded` plays back.

In a backtest, a failure goes from `Bskk.run_until` to `first_call.until_call`, which gives it to
the daemon's own engine. When the engine opens an order, `closed_loop` lets the lead time pass, has
the crew replace the units by `Bskk.replace`, and yields a `Visit`. `backtest.score` then counts the
visits, and how many of them came after the array had failed.
"""
