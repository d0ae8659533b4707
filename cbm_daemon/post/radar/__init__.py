"""Links the arrays of one radar, which share its range and stop together.

Each array has its own log, hour meter and engine, and is otherwise assessed alone. This package has
the two exceptions:

- `SharedRange` (`shared_range.py`) serves `[post] max_range_loss`. Dark channels of the transmit
  array and of the receive array both shorten the range, so each array must know of the other's.
- `JointStop` (`joint_stop.py`) gives the urgent orders of several arrays one stop and one deadline.

Suppose that a module fails in the transmit array:

1. `Post` passes the event to that array, and `SharedRange.note` marks the array as changed.
2. `SharedRange.share` sums up the array's dark channels, and hands the summary to the monitor of
   the receive array.
3. The receive array is assessed again, although it has had no event. `assessment/radar/rule.py`
   decides whether the range now calls for work, so both arrays may open an order.
4. `joint_stop` finds the two urgent orders, and the instruction asks for one stop for both.
"""
