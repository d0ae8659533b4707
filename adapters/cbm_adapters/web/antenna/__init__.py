"""The geometry of the antenna's drawings. The templates turn it into SVG.

For a map, `NodeGrid` (`grid.py`) places one node's channels in the drawing. `web/array_map.py`
flags the channels that are failed, dark and so on, and the grid turns each set of flags into one
SVG path. `labels.py` then finds a free spot for each child's name.

`pattern_view.py` turns the antenna's computed pattern into a `PatternView` for the engineer's view.
"""
