"""Combines the arrays' outlooks into the chance that the whole radar keeps working."""

import math
from collections.abc import Mapping

from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.structure.radar_range import RadarRange


def radar_survival(outlooks: Mapping[str, Outlook], hours: Mapping[str, float]) -> float:
    """Return the chance that every array keeps its own limits and the shared limit on range.

    `outlooks` has each array of the post, and `hours` has the operating hours that each will run.
    An outlook may be `Analysis.outlook`, or that outlook `after` some replacements.

    Multiplying the outlooks' own chances would be wrong. It would count the shared limit once for
    each array, and would ignore the work on the other arrays.
    """
    chance = math.prod(1 - each.own.risk(hours[name]) for name, each in outlooks.items())
    sharing = {name: each.radar for name, each in outlooks.items() if each.radar}
    if not chance:
        return chance
    own_margins = {
        name: margin_left
        for each in outlooks.values()
        for name, margin_left in each.own_margin_by_name.items()
    }
    for sector in {tuple(radar.arrays): radar for radar in sharing.values()}.values():
        arrays = {name: sharing[name].arrays[name] for name in sector.arrays if name in sharing}
        chance *= 1 - RadarRange(sector.max_loss, arrays).risk(hours, own_margins)
    return chance
