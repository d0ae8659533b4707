"""Computes the antenna's radiation pattern, with the dark channels in their actual places.

A count of dark channels cannot give the highest sidelobe, because a dark subarray at the centre
does far more harm than one in a corner.

`geometry.py` places the channels and `tapers.py` gives their amplitudes. Together they make an
`Antenna`. After a failure:

1. `Antenna.pattern` sets the dark channels' amplitudes to zero, and returns a `Pattern`
   (`pattern.py`).
2. `field.py` sums the channels' fields over a grid of directions (`Elements`).
3. `lobes.py` finds the highest sidelobes on that grid, and refines them (`Lobe`).
4. If the highest is over its limit, `dark_groups.py` tells which replacements light which channels,
   and `restoring.py` finds the fewest that bring it back.
5. `drawing.py` reduces the pattern to what the page draws.

A direction is given by its direction cosines u and v. *Broadside*, straight ahead of the antenna,
is u = v = 0, and the real directions, or *visible space*, have u² + v² ≤ 1.
"""
