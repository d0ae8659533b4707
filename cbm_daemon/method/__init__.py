"""The method of Kostanovskyi (2021), to be read beside the thesis, and our risk strategy.

Numbers in brackets are the thesis's equations. A **Reading** is our decision where the thesis is
silent or contradicts itself. Each file holds plain functions on numbers and reliability objects.
`assessment/strategy_tests.py` feeds them from an array's state and words the result.

Three rules hold for every strategy, and `assessment/strategies.py` applies them first:

1. Once the array has failed, the verdict is `failed`.
2. With nothing to replace, the verdict is `operate`.
3. Once the permitted number of nodes is lost, the verdict is `replace` (§6.4.1).

The verdict `plan` is our addition. It means that the strategy's own test would be met within
`lead_hours` + `plan_hours`.
"""
