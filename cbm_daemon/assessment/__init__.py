"""This package turns one array's state into its assessment.

The assessment has the estimates, the verdict with its reason, and the list of units to replace.
`state/` supplies the state, `method/` and `reliability/` supply the formulas, and
`recommendations/` makes work orders from the result.

The main types are these:

- `Analysis` (`analysis.py`) wraps one `ArrayState`, and computes each figure when it is first
  asked for. Most functions take one, under the name `now`.
- `PartEstimates` (`estimates.py`) holds a part type's MTTF estimates, and `Recent` (`recent.py`)
  holds its present failure rate.
- `Strategy` (`strategy_tests.py`) applies one strategy's test to the state. A `Ruling`
  (`strategies.py`) is that strategy's verdict with its reason.
- `Assessment` (`model.py`) is the result, as it is stored, published and shown.

**Example: the seventh failure of example 7.1,** at hour 3397.

1. The engine applies the failure to the state, and makes a new `Analysis`.
2. The engine needs only the verdict to move the order on, and `strategies.py` gives that cheaply.
   It tries the rules that all strategies share, and then each chosen strategy's own test.
3. Strategy 2 asks for the estimates. The seventh failure brings the first lower bound of the MTTF,
   27,351 h. By that bound the array's reliability is below γ = 0.9, so the verdict is `replace`.
4. `post/array_monitor.py` calls `assess` (`assess.py`) for the whole `Assessment`. That adds the
   other strategies, the array's figures, the outlook, the doubts and the warnings.
5. Work is due, so `work/` ranks the seven failed modules and marks the short list. `next_visit/`
   forecasts how many units the crew will find.

`pattern/` judges the antenna's sidelobes, and `radar/` the limit on range that several arrays
share. Either can call for work when no strategy does.

To add a strategy, follow the steps in `cbm_daemon/method/__init__.py`.
"""
