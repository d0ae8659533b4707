"""The mathematics of reliability: how units fail, what their failures say of the MTTF, and how long
an array will last.

This package knows nothing of events, configuration or orders. It works on NumPy arrays and small
dataclasses. `method/` builds the thesis's rules on it, and `assessment/` feeds both from an array's
state.

After a failure, the figures pass through the sub-packages in this order:

1. `estimation/` turns the ages at which units failed or still work (`Lives`) into an MTTF with
   bounds, under one of the life laws of `laws.py` (`Law`).
2. `forecast/` learns from the weekly counts whether the failure rate has changed, and whether
   failures cluster (`RateChanges`).
3. `structure/` combines the parts' lives (`Life`) with the array's build (`Structure`) and its
   present state (`Condition`). `Survival` gives the chance of lasting so many hours at given MTTFs,
   and `Outlook` averages that over what is uncertain.
4. `ranking/` orders the replacements (`Job`) by the risk that each removes.

Two sub-packages stand beside that path. `drift/` forecasts from calibration readings when a working
unit will leave its limits. `antenna/` computes the radiation pattern with the dark channels in
their actual places, while `aperture.py` has the thesis's formulas that need only their share.
`values.py` has the shared types, and `roots.py` the root finder.

The *cumulative hazard* over some hours is −ln of the chance of surviving them. It is used in place
of a probability because the hazards of parts in series add up. A variable named `hazard` is
cumulative unless it says otherwise.
"""
