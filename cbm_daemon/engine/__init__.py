"""The engine turns one array's log into its state and its order.

It does two things, and the daemon, `cbm replay`, `cbm import` and the backtest all use it.

1. **Forwards** (`forwards.py`). It applies the next events, and judges the order after them. The
   same events give the same state and the same open order, however they are grouped.
2. **Back** (`follower.py`). After a late event, a retraction or a corrected meter, it takes the
   newest saved state from before the change, and applies the events since. The order is not
   rewound, because people have seen it. Only the state that results is judged.

A `Follower` takes each event in order of arrival. Its `LogMeter` says at which hours the event
counts. If that is after every earlier event, the event goes forwards. Otherwise the follower goes
back, with `SavedStates` to start from and the `ArrayLog` to read.
"""
