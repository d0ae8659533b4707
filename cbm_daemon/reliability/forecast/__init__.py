"""Forecasts a part type's failures from its recent weeks: a changed rate, bursts, and nodes that
fail more often.

The life laws suppose that units fail independently at a rate that depends only on age. Real
failures do not, and a risk that ignored this would be too low. The forecast is a factor on the
law's hazard. It changes the outlook, but none of the published method's figures.

`assessment/recent.py` counts each failure in its week of 168 operating hours. Then:

1. `learning.py` takes the weeks in order (`Learned`).
2. After each week, `beliefs.py` updates the rates of the eight rival models in `models.py`, and
   gives more weight to the models that forecast the week well (`Beliefs`).
3. The models' joint forecast is a mixture of gamma laws (`Gammas`, in `gammas.py`).
4. `nodes.py` estimates each top-level node's own rate (`NodeRates`).
5. `changes.py` turns all this into alternative lives with weights (`RateChanges`), over which
   `structure/outlook.py` averages the risk.
"""
