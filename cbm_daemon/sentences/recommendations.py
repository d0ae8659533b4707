"""Where a recommendation stands."""

ENGLISH = {
    "in_progress": "Work has begun; units left to replace: {count}.",
    "done": "The listed units have been replaced.",
    "withdrawn": "The cause has been withdrawn.",
}
