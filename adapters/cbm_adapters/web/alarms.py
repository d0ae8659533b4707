"""Decides what the page sounds its alarm for. `static/alarm.js` makes the sound."""

from collections.abc import Iterable, Mapping

from cbm_daemon.post.staff import Attention
from cbm_daemon.post.status import PostStatus
from cbm_daemon.recommendations.model import is_urgent
from cbm_daemon.sentences import Sentence


def alarms(
    status: PostStatus, attention: Mapping[str, Attention], stale_because: Iterable[Sentence]
) -> list[str]:
    """Returns a key for each thing that needs a person now.

    These are stale data, an urgent order that nobody has acknowledged or shelved, a high risk with
    no urgent order, and a question. A browser remembers the keys that it has silenced, and sounds
    again for a new one. An order's key, such as "order/tx-1/0", ends with its number of
    escalations, so an order that gets worse sounds again.
    """
    unexpected = (reason for reason in stale_because if reason.code != "silent_in_window")
    keys = [f"stale/{reason.code}/{reason.values.get('array', '')}" for reason in unexpected]
    for array, assessment in status.assessments.items():
        order = status.open_recommendation(array)
        if order and is_urgent(order):
            if not attention.get(array, Attention()).taken:
                keys.append(f"order/{order['id']}/{order['escalations']}")
        elif (high := assessment.get("high_risk")) and high["replace"]:
            keys.append(f"risk/{array}")
        keys += [f"doubt/{d['code']}/{array}" for d in assessment["doubts"] if d["decisive"]]
    return keys
