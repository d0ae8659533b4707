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

Five rules hold for every strategy, and `assessment/strategies.py` applies them first:

1. Once the array has failed, the verdict is `failed`.
2. With nothing to replace, the verdict is `operate`.
3. A limit on the whole radar's range, if there is one, may call for work.
4. Once the permitted number of nodes is lost, the verdict is `replace` (§6.4.1).
5. A limit on the sidelobes, if there is one, may call for work.

The verdict `plan` is our addition. It means that the strategy's own test would be met within
`lead_hours` + `plan_hours`.

**To add a strategy:**

1. Write its rule in a module here, as a function of numbers. `strategy_3.py` is a short example.
2. Add its name to `StrategyName` in `config/arrays.py`, so that a configuration can choose it.
3. In `assessment/strategy_tests.py`, write a subclass of `Strategy` that feeds the rule from the
   array's state, and add a row to `STRATEGIES`. The assessment, the short list and the backtest
   then use it. If the rule counts losses, `ByCount._margin` shows which margin to count in an array
   of several levels.
4. Put its reasons into `sentences/verdicts.py`, under new codes. The codes of strategy 3 would
   print that strategy's limit.
5. In `cbm_adapters/reports/explanation/`, put its title and column headings into `STRATEGIES` in
   `wording.py`, and check that the note on the strategies in `layout.py` still holds. These texts
   and the reasons need Ukrainian in `cbm_adapters/locales/uk/`.
6. Teach the forecast of the next visit, in `assessment/next_visit/calls.py`, or it will ignore the
   new strategy. A rule that counts losses goes into `_acting_margin`. Any other rule adds a `Call`
   to `possible_calls`.
7. A limit on range that several arrays share calls for work at `strategy_3.acting_margin`. Change
   that function if the new strategy should make it call sooner.
8. Raise `FORMAT` in `assessment/assess.py`, because a stored assessment lists every strategy. Then
   run `make schemas`.
"""
