"""Computes how long an array will last, from the lives of its parts and the way it is built.

An array is a tree of *nodes*, such as 100 subarrays of 64 channels each. A node is *broken* when
one of its own parts has failed. It is *lost* when it is broken, or has more lost children than it
tolerates. A channel is *dark* when it or a node above it is broken. The array fails when too many
top-level nodes are lost or, if it has a limit on those, too many channels are dark. Its *margin* is
how many more it can survive.

After a failure, the risk is computed along this path:

1. `levels.py` describes the build (`Structure`) and the present state (`Condition`), and counts the
   margin. `margins.py` counts the margins within the top-level nodes.
2. `node_kinds.py` groups the nodes that behave alike, so that 6400 channels need only a few
   calculations.
3. `survival.py` works from the channels up to the array, to give the chance that it fails within so
   many hours (`Survival`). At each level, `counting.py` or `inversion.py` gives the chance that too
   many children are lost. `crossings.py` adds the units that drift towards a limit.
4. `outlook.py` averages that chance over the possible MTTFs (`prospects.py`) and over changes of
   the failure rate (`Outlook`). For the risk strategy, `worst_failures.py` finds the failure that
   would do the most harm.
5. Where several arrays share a limit on the radar's range, `darkening.py` summarises each array,
   and `radar_range.py` adds the risk of exceeding that limit.

Begin with `levels.py` and `survival.py`.
"""
