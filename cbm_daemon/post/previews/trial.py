"""Runs a copy of the post inside a transaction that is always rolled back."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cbm_daemon.post.headline import headline
from cbm_daemon.post.post import Post
from cbm_daemon.post.status import PostStatus
from cbm_daemon.sentences import Sentence, say


class _RollBack(Exception):
    """Raised at the end of a trial, to make the store roll the transaction back."""

    pass


@contextmanager
def trial_of(post: Post) -> Iterator[Post]:
    """Yields a second post on the same store, and rolls back all that it has written at the end.

    The copy starts as the daemon would after a restart, so it has the open orders, the saved plans,
    the shelves and the pattern's call for work. Add events or staff actions to its store, call
    `decide`, and read its status before the block ends. Use it on the thread that owns the store.
    """
    with suppress(_RollBack), post.store.transaction():
        trial = Post(post.equipment, post.store, post.clock)
        trial.lot_watches = {part: watch.copy() for part, watch in post.lot_watches.items()}
        _take_events(trial)
        yield trial
        raise _RollBack


def decide(trial: Post, array: str) -> None:
    """Decides on the trial's new events as the daemon would, and computes this array's pattern.

    The forecast of the spares is left out, because it takes seconds and changes no order.
    """
    _take_events(trial)
    for task in trial.patterns.due():
        if task.array == array:
            trial.show_pattern(trial.patterns.compute(task))


def changes_elsewhere(before: PostStatus, trial: Post, array: str) -> list[Sentence]:
    """Returns a sentence for each other array whose verdict or need for an order has changed.

    For example, a failure in the transmit array can open an order in the receive array, if the two
    share a limit on range.
    """

    def decision(status: PostStatus, name: str) -> object:
        return status.assessments[name]["verdict"], status.open_recommendation(name) is None

    return [
        say("will_say_of", array=name, what=headline(trial, name).title.code)
        for name in before.assessments
        if name != array and decision(before, name) != decision(trial.status, name)
    ]


def _take_events(trial: Post) -> None:
    while trial.step() is not None:
        pass
