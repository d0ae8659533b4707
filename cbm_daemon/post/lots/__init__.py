"""This package finds bad lots and hot spots in the whole record of a part type's lives.

A lot is bad, or a node is a hot spot, if its units fail more often than comparable units of the
same age. The findings give warnings, tables and the claim to the maker. They never change a verdict
or a work list. docs/lots.md describes them for the staff.

The main types are these:

- `LotWatch` (`watch.py`) follows one part type in all arrays. The post has a watch for each.
- `LifeTable` (`life_table.py`) holds the lives as columns of numbers, and a `TableKeeper` keeps one
  array's table up to date.
- `PooledLives` (`significance.py`) runs the statistical tests on the table of all arrays.
- `Findings` (`findings.py`) holds the results, and words the warnings.

**Example: a module of lot `K` fails.**

1. After the array has been assessed, the post calls `LotWatch.follow`.
2. The array's `TableKeeper` sees that the record of one position has changed, and reads the lives
   of that position again.
3. `PooledLives` compares each node's and each lot's failures with its expected share of all
   failures. Suppose that this failure completes the proof against `K`.
4. The new `Findings` go into the status. `Findings.lot_warnings` gives the warning `bad_lot`, which
   says where the lot's working units are and how many of its spares may be on the shelf.
"""
