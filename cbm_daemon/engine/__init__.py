"""The engine turns one array's log of events into the array's state and its work order.

It does two things, and the daemon, `cbm replay`, `cbm import` and the backtest all use it.

1. **Going forwards** (`forwards.py`). It applies the next events to the state, and moves the order
   on after them. The same events give the same state and the same open order, whether they come
   singly or as a backlog.
2. **Going back** (`follower.py`). The state can only take events in order of their hours. So after
   a late event, a retraction or a corrected meter, the engine takes the newest saved state from
   before the change, and applies all events since. That is called a *rebuild*.

The main types are these:

- `Engine` (`forwards.py`) holds the state and the order in memory. It needs no database.
- `Follower` (`follower.py`) takes each stored event in order of arrival, and chooses between
  forwards and back. `post/array_monitor.py` drives it, and publishes the results.
- `LogMeter` (`meter.py`) says at which hours each event counts, and `ties.py` orders the events of
  equal hours.
- `ArrayLog` (`log.py`) reads the events, and `SavedStates` (`saved_states.py`) keeps the states to
  go back to. Both reach the database through the protocols in `ports.py`.

**Example: a late recovery.** A unit failed at hour 1000, which opened an order. The array has
reached hour 1200 when a recovery event for hour 1010 arrives.

1. `Follower.take` asks the `LogMeter` for the event's hours. The reading is behind the meter, so
   the event is late and keeps hour 1010. (`state/hours/placing.py` has the exceptions. For example,
   an event with no hours, or with a date later than the last reading's, counts at hour 1200.)
2. That is before the newest event, so the follower notes the change and `is_behind`.
3. `Follower.go_back` discards the saved states from after hour 1010. It loads the newest that is
   left, or a new state, and applies every event since, with the recovery in its place. The result
   is the state that the recovery would have given on time.
4. On the way, the unit's spell becomes `recovered` at hour 1010, and `cleared` a day later
   (`state/spell.py`). It lasted only ten hours, so it no longer counts as a failure.
5. The order is not rewound, because people have seen it. `Engine.reconsider` compares it once with
   the new state. Its cause is gone, so it closes as `withdrawn` at hour 1200.

The recovery's hours decide the outcome. In this table, the order rests on that one unit alone:

| Recovery at | The unit at hour 1200                                   | The order    |
|-------------|---------------------------------------------------------|--------------|
| 990         | is down, because the recovery lies before its failure   | stays open   |
| 1010        | works, and has not failed                               | is withdrawn |
| 1100        | is taken to be new, as the old unit was down over a day | is done      |
| 1190        | is down and unsure, until a day has passed              | stays open   |

Only a retraction can rewind an order, and `undoing.py` explains how.
"""
