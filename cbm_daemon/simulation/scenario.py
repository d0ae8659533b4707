"""The true behaviour of a simulated array, and the seeded random numbers that drive it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cbm_daemon.config import Part
from cbm_daemon.reliability.laws import Law, LawName, Life
from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.simulation.disturbances import Disturbances


@dataclass(frozen=True)
class Scenario:
    """The settings of one simulation. The daemon is not told them, and sees only the events."""

    seed: int = 1
    mttf_factor: float = 1.0
    """Each part type's true MTTF, as a multiple of its datasheet value."""
    law: LawName | None = None
    """The true life law. If `law` or `shape` is None, each part type keeps its configured one."""
    shape: float | None = None
    heartbeat_hours: float | None = 24
    """The hours between heartbeats, or None. A change of mode always sends a heartbeat."""
    calibration_hours: float | None = 168
    """The hours between calibrations, or None for no calibration."""
    stock: bool = True
    """Whether the stock is reported once in each part type's `resupply_hours`."""
    disturbances: Disturbances = field(default_factory=Disturbances)

    def true_life(self, part: Part) -> Life:
        law = Law(self.law or part.law, self.shape or part.shape, part.sudden_share)
        return Life(law, part.mttf_hours * self.mttf_factor)


def uniform_draws(stream: str, draws: Iterable[object]) -> Floats:
    """Returns a random number between 0 and 1 for each of `draws`.

    Each number is a hash of `stream` and the draw, and does not depend on what was drawn before. So
    the third unit in a position has the same life whenever it is fitted, and every strategy is
    tested on the same lives.
    """
    digests = b"".join(_digest(f"{stream}/{draw}") for draw in draws)
    return floats((np.frombuffer(digests, dtype="<u8") >> np.uint64(12)) + 0.5) / 2.0**52


def generator(stream: str) -> np.random.Generator:
    """Returns a random generator that is seeded by the name `stream`."""
    return np.random.default_rng(int.from_bytes(_digest(stream)))


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=8).digest()
