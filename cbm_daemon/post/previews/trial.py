"""A copy of the post on which anything can be tried, because nothing that it stores is kept."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from cbm_daemon.post.headline import headline
from cbm_daemon.post.post import Post
from cbm_daemon.post.status import PostStatus
from cbm_daemon.sentences import Sentence, say


class _RollBack(Exception):
    pass


@contextmanager
def trial_of(post: Post) -> Iterator[Post]:
    """A second post on the same store, within a transaction that is rolled back at the end.

    The copy starts as the daemon would after a restart, so it has the open orders, the saved
    plans, the shelves and the pattern's call. Add events or staff actions to its store, call
    `decide`, and read its status before the block ends. Use it on the thread that owns the store.
    """
    with suppress(_RollBack), post.store.transaction():
        trial = Post(post.equipment, post.store, post.clock)
        trial.lot_watches = {part: watch.copy() for part, watch in post.lot_watches.items()}
        _take_events(trial)
        yield trial
        raise _RollBack


def decide(trial: Post, array: str) -> None:
    """Does what the daemon does after new events of this array, including its antenna's pattern.

    The forecast of the spares is left out, because it takes seconds and decides nothing.
    """
    _take_events(trial)
    for task in trial.patterns.due():
        if task.array == array:
            trial.show_pattern(trial.patterns.compute(task))


def changes_elsewhere(before: PostStatus, trial: Post, array: str) -> list[Sentence]:
    """What becomes of the other arrays, which may share a limit of range with this array."""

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
