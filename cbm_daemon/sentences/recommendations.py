"""Where a recommendation stands."""

ENGLISH = {
    "in_progress": "Work has begun; units left to replace: {count}.",
    "can_wait": "The work done has made the array safe. The rest can wait; units left: {count}.",
    "done": "The listed units have been replaced.",
    "done_unrecorded": "BSKK shows the listed units working. Please record their replacement.",
    "done_in_part": "The work done has made the array safe. The rest waits for the next visit.",
    "withdrawn": "The cause has been withdrawn.",
}
