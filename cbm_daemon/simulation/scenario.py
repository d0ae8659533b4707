"""The truth that a simulation holds and the daemon has to find out."""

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
    seed: int = 1
    mttf_factor: float = 1.0
    """The true MTTF of every part type, over its datasheet value."""
    law: LawName | None = None
    """The true law; without one, each part type follows the configured one. So does `shape`."""
    shape: float | None = None
    heartbeat_hours: float | None = 24
    """Whatever this is, a change of mode is reported by a heartbeat."""
    calibration_hours: float | None = 168
    stock: bool = True
    disturbances: Disturbances = field(default_factory=Disturbances)

    def true_life(self, part: Part) -> Life:
        law = Law(self.law or part.law, self.shape or part.shape, part.sudden_share)
        return Life(law, part.mttf_hours * self.mttf_factor)


def uniform_draws(stream: str, draws: Iterable[object]) -> Floats:
    """A number between 0 and 1 for each draw, which depends on nothing but the two names.

    So a unit's third life is the same whenever it begins, and strategies meet the same luck.
    """
    digests = b"".join(_digest(f"{stream}/{draw}") for draw in draws)
    return floats((np.frombuffer(digests, dtype="<u8") >> np.uint64(12)) + 0.5) / 2.0**52


def generator(stream: str) -> np.random.Generator:
    return np.random.default_rng(int.from_bytes(_digest(stream)))


def _digest(text: str) -> bytes:
    return hashlib.blake2b(text.encode(), digest_size=8).digest()
