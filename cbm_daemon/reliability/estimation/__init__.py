"""Estimates a part type's MTTF and the shape of its law from the ages that its units reached.

The thesis's own estimator is in `method/quantile_method.py`. This package has what that estimator
needs, and the standard statistics that are shown beside it.

One failure takes this path:

1. `ended_lives.py` puts the failed unit's age with all the others, in a `Lives`.
2. `Sample` wraps the lives. It counts them by age (`tally.py`, `risk_sets.py`) and condenses them,
   so that the next steps stay quick on a long history.
3. `kaplan_meier.py` gives the share of the units that fail by each age, for the quantile method.
4. `profiles.py` gives the likelihood of the lives for any MTTF. From it, `likelihood.py` and
   `shape.py` find the likeliest values with their bounds (`Fit`), and `posterior.py` weighs the
   possible MTTFs for the risk (`Posterior`).
5. `departures.py` and `exposure.py` test whether the failures contradict the model.

`comparison.py` ranks the seven laws on one sample. `log_rank.py` tests whether a group of units,
such as a production lot, fails more often than the rest.
"""
