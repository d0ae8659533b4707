"""The commands of the reliability engineer. None of them writes to the post's database.

- `replay.py` assesses files of events, and `steps.py` prints its line for each event.
- `explain.py` shows the working of the quantile method.
- `fit.py` compares life laws and lots on the post's history.
- `plan/` answers questions about a new array, such as the best service interval.
- `backtest.py` compares the strategies on simulated failures, and `backtest_history.py` on
  recorded ones. `backtest_scores.py` prints the table of both.
- `simulate.py` makes up a BSKK's events.

The mathematics is in the core. These modules choose its inputs and lay out its answers.
"""
