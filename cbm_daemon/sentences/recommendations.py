"""Instructions, which tell staff what to replace and when, and the states of a work order."""

ENGLISH = {
    "restore": "The array has failed. Replace {count} {count:unit|units} now, about "
    "{work_hours:g} h of work.",
    "replace_one": "Replace this unit {what}, about {work_hours:g} h of work.",
    "replace_many": "Replace these {count} units {what}, about {work_hours:g} h of work.",
    "by_day": "by {day}",
    "by_hour": "by hour {hours:.0f} on the meter",
    "at_once": "without delay",
    "at_once_overdue": "now ({overdue_hours:.0f} h overdue)",
    "finish": "Finish the work when you can. The plan has {count} {count:unit|units} left, about "
    "{work_hours:g} h of work.",
    "lower_the_risk": "{what} Replace {count} {count:unit|units} without delay, about "
    "{work_hours:g} h of work.",
    "sooner_is_safer": "Do not put it off: the risk within {ahead_hours:.0f} h is {risk:.2%}.",
    "risk_after": "That would lower the risk to {risk:.2%} or less.",
    "risk_unheeded": "The chosen strategies do not call for this work, so it has no work order.",
    "risk_beyond_repair": "{what} Replacing the failed units would not cure that.",
    "review_the_risk": "Ask the engineer to look for a cause, and to review the lead time, the "
    "redundancy and the accepted risk.",
    "risk_is_over": "The risk of array failure within {ahead_hours:.0f} h is back within the "
    "accepted {max_risk:.2%}.",
    "prepare": "Check the spares and the crew, because work may soon be due. It is "
    "expected {what}.",
    "nothing_until": "Nothing to do; next work expected {what}.",
    "nothing_to_do": "Nothing to do.",
    "around_day": "around {day}",
    "around_month": "around {month}",
    "in_hours": "in about {hours:.0f} operating hours",
    "least": "If you cannot replace all {total}, replace the first {count}. This short list is "
    "marked ★, and would last about {hours:.0f} operating hours.",
    "least_is_one": "If you cannot replace all {total}, replace the first. This short list is "
    "marked ★, and would last about {hours:.0f} operating hours.",
    "least_is_planned": "That is the short list, and it would last about {hours:.0f} operating "
    "hours.",
    "least_is_all": "Fewer units would not last until the next visit.",
    "more_to_last": "That restores the pattern. To last until the next visit, replace the {count} "
    "{count:unit|units} marked ★.",
    "rest_optional": "{count} more {count:unit is|units are} worth replacing while the crew is "
    "there.",
    "published_whole": "Strategy {strategy}, as published, asks for the whole list of {count} "
    "{count:unit|units}.",
    "no_longer_due": "The work is no longer due.",
    "in_progress": "Work has begun, but is not yet enough. The list has {count} "
    "{count:unit|units} left.",
    "can_wait": "After the work done, no chosen strategy calls for more. The list has {count} "
    "{count:unit|units} left.",
    "done": "The listed units have been replaced.",
    "done_unrecorded": "BSKK shows the listed units working. Record their replacement.",
    "done_in_part": "After the work done, no chosen strategy calls for more. The rest is left "
    "for the next visit.",
    "withdrawn": "The work is no longer needed, because the cause has gone.",
}
