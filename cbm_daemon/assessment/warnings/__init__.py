"""The warnings of an assessment.

`model.py` and `rates.py` warn that the failures do not fit the model. `accepted_risk.py` warns that
the accepted risk cannot be kept, or that other figures contradict the outlook. Warnings are derived
from the present state, so each disappears when its cause has passed.
"""
