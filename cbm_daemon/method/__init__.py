"""The method of Kostanovskyi (2021), to be read beside the thesis, and our risk strategy.

Numbers in brackets are the thesis's equations, and "steps" are those of its table 7.3. A
**Reading** is our decision where the thesis is silent or contradicts itself. The modules hold plain
functions on numbers and on the objects of `reliability/`. `assessment/strategy_tests.py` feeds them
from an array's state and words the result.

After each failure:

1. `quantile_method.py` estimates the part type's MTTF again.
2. `reliability/structure/survival.py` turns the parts' MTTFs into the array's reliability P_A(t),
   in a `Survival`. The *gamma life* is the age at which P_A(t) falls to γ, such as 0.9.
3. `strategy_1.py` to `strategy_4.py` and `risk_strategy.py` each test whether work is due. Every
   strategy is computed, and the most urgent of those that the array's configuration chooses gives
   the verdict.
4. `next_visit.py` forecasts when they will call for work, and for how many units.

Three rules hold for every strategy, and `assessment/strategies.py` applies them first:

1. Once the array has failed, the verdict is `failed`.
2. With nothing to replace, the verdict is `operate`.
3. Once the permitted number of nodes is lost, the verdict is `replace` (§6.4.1).

The verdict `plan` is our addition. It means that the strategy's own test would be met within
`lead_hours` + `plan_hours`.

**To add a strategy:**

1. Write its rule in a module here, as a function of numbers. `strategy_3.py` is a short example.
2. Add its name to `StrategyName` in `config/arrays.py`, so that a configuration can choose it.
3. In `assessment/strategy_tests.py`, write a subclass of `Strategy` that feeds the rule from the
   array's state, and add a row to `STRATEGIES`. The assessment, the short list and the backtest
   then use it.
4. Put its reasons into `sentences/verdicts.py`. Put its title and column headings into `STRATEGIES`
   in `cbm_adapters/reports/explanation/wording.py`. Both need Ukrainian in
   `cbm_adapters/locales/uk/`.
5. Add the forecast of its call to `possible_calls` in `assessment/next_visit/calls.py`. Without
   that, the forecast of the next visit ignores the new strategy.
6. Raise `FORMAT` in `assessment/assess.py`, because a stored assessment lists every strategy. Then
   run `make schemas`.
"""
