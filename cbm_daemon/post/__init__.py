"""Runs all the arrays of one post against its database, and holds what the arrays share.

`engine/` decides about one array. This package stores the incoming events, hands each to its
array's engine, and writes down the results. It also adds what no array can know alone: the shelf of
spares, the windows, the bad lots and the radar's range. The code calls a work order a
`recommendation`, which is its released name.

The main types are these:

- `Post` (`post.py`) reads the log and decides. The daemon and the commands both call its `step`.
- `ArrayMonitor` (`array_monitor.py`) drives one array's engine, and stores its results.
- `PostStatus` (`status.py`) is the result of a step. It never changes, so any thread may read it.
- `Store` (`ports.py`) is the database, as a set of protocols that an adapter implements.

A failure takes this path:

1. `intake.receive` validates the message and commits the event to the log. Nothing is decided yet.
2. `Post.step` reads the event from the log, and passes it to `ArrayMonitor.add`.
3. `ArrayMonitor.settle` has the engine apply it, assesses the array, and revises the order. A
   `Recorder` (`array_record.py`) stores both, and puts the order into the outbox.
4. `Post` shares the next window among the arrays, updates the shelves and the lots, and commits.
   Then it replaces its `PostStatus`.
5. `instruction.py` and `headline.py` turn the status into what the staff should do. `alerts.py`
   lists the alerts that hold, and `announcements.py` chooses those to send now.

The sub-packages each have an overview of their own:

| Package         | Job                                                                  |
|-----------------|----------------------------------------------------------------------|
| `history`       | Handles repeated, retracted, rejected and imported events            |
| `interruptions` | Recovers from missed events, a restore, an upgrade or a crash        |
| `staff`         | Checks and stores what the staff do                                  |
| `previews`      | Tries events on a copy of the post                                   |
| `windows`       | Fits the work into the granted windows                               |
| `radar`         | Links the arrays that share a limit on range, or a stop              |
| `spares`        | Keeps the stock, and forecasts whether it will last                  |
| `lots`          | Finds bad lots and hot spots                                         |
| `modules`       | Traces serial numbers through all arrays                             |

Two names recur. An event's `number` is its place in the log, in order of arrival. A variable called
`now` is an array's present `Analysis` or `Assessment`, unless it is a float, which is a Unix time.
"""
