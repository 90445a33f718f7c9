"""How much old cohorts matter, which decides when they can be pooled."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from agepred.arrays import Array
from agepred.solvers.cohort.cell_means import usable
from agepred.solvers.cohort.survey import Survey


@dataclass(frozen=True, eq=False)
class Importance:
    """Pooling a share s of the animals at some age costs an error of about s * worth * variety."""

    ages: Array
    # How many average animals one of that age may yet count for, in any integral. A barnacle's
    # adults are a ten-thousandth of its numbers and all of its future.
    worth: Array
    # How much any rate still changes beyond that age, from 0 to 1.
    variety: Array
    typical: list[float]  # what an average animal is taken to count for, in each integral

    def at(self, ages: Array) -> tuple[Array, Array]:
        before = self.ages[1:].searchsorted(ages)
        return self.worth[before], self.variety[before]


def _ahead(combine: np.ufunc, values: Array) -> Array:
    return np.asarray(combine.accumulate(values[..., ::-1], axis=-1)[..., ::-1])


@lru_cache(maxsize=48)
def weigh_ages(survey: Survey, duration: float, varied: bool) -> Importance:
    """The survey holds the fixed death rate, then the weights of integrals.

    `varied` says that old ages differ in some way that those do not show.
    """
    panels = survey.panels
    ages = panels.points.ravel()
    values = usable(panels.values).reshape(len(panels.values), -1)
    deaths = np.concatenate([[0.0], panels.integrals[0].clip(-700, 700).cumsum()])
    log_alive = -np.interp(ages, panels.edges, deaths)
    sizes = np.abs(values[1:])
    typical = (sizes * np.exp(np.minimum(log_alive, 0))).max(axis=1, keepdims=True)
    typical = np.maximum(np.minimum(typical, 8 / min(duration, ages[-1])), 1e-100)
    now = np.log((sizes / typical).max(axis=0, initial=1.0))
    worth = np.exp(np.minimum(_ahead(np.maximum, now + log_alive) - log_alive, 200))
    if varied:
        return Importance(ages, worth, np.ones_like(ages), typical[:, 0].tolist())
    ranges = _ahead(np.maximum, values) - _ahead(np.minimum, values)
    variety = ranges[0] * duration + (ranges[1:] / typical).sum(axis=0) / worth
    return Importance(ages, worth, np.minimum(variety, 1.0), typical[:, 0].tolist())
