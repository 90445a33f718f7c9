"""A quick way to follow the equilibria of smooth, constant rates from good guesses.

The Galerkin method turns such a study into a few dozen ordinary differential equations. All of
their eigenvalues are worked out, so none needs to be searched for. An answer stands only if it is
clear, and the same with more nodes in age. Otherwise it is left to ConstantDynamics.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgeev

from agepred.analysis.equilibria.constant.meshing import oldest_reached
from agepred.analysis.equilibria.eigenvalue import Eigenvalue
from agepred.analysis.equilibria.groups import groups_of
from agepred.analysis.equilibria.search import CONTINUED_REACH
from agepred.analysis.equilibria.stability import RARE, Stability, present_in
from agepred.solvers.galerkin.problem import Problem, problem_for
from agepred.solvers.galerkin.workspace import Workspace
from agepred.solvers.kernel.galerkin_equilibria import linearised
from agepred.system.equations import System

_NODES = (12, 16, 24, 32)
# How closely two resolutions must agree: in the totals, and in a leading eigenvalue beside its
# size. See benchmarks/verdicts.py --maps.
_SAME_TOTALS, _SAME_RATE = 1e-3, 3e-3


@dataclass(frozen=True)
class _Spectra:
    """One equilibrium at one resolution."""

    totals: dict[str, float]
    resident: Any  # every eigenvalue among the populations present, from the right
    invasions: dict[str, complex]


def smooth_contenders(
    system: System, guesses: Sequence[Mapping[str, float]]
) -> tuple[list[Stability], Problem, int] | None:
    """Those that no absent species plainly invades, with the equations and a count of nodes that
    gets their leading eigenvalues right.
    """
    if system.length or system.model.signed or len(groups_of(system)) < len(system.populations):
        return None  # the sexes and patches of a rare species must first settle to their mix
    # The nodes cover only the ages that a run could reach.
    lives = [oldest_reached(system, own) for own in system.populations.values() if own.aged]
    run = replace(system.run, duration=max(lives, default=1.0), samples=2, tolerance=1e-2)
    if (problem := problem_for(replace(system, run=run))) is None:
        return None
    coarse: list[_Spectra] = []
    fewer = 0
    for nodes in _NODES:
        with problem.prepared(nodes) as space:
            if space is None:
                continue
            fine = [own for guess in guesses if (own := _spectra(space, guess))]
        if len(fine) < len(guesses) or _run_together(fine):
            return None
        pairs = [pair for pair in zip(coarse, fine, strict=False) if not _plainly_invaded(*pair)]
        found = [entry for pair in pairs if (entry := _stability(*pair))]
        if coarse and len(found) == len(pairs):
            return found, problem, fewer
        coarse, fewer, guesses = fine, nodes, [own.totals for own in fine]
    return None


def _spectra(space: Workspace, guess: Mapping[str, float]) -> _Spectra | None:
    """None if there is no equilibrium near the guess."""
    names, present = list(guess), present_in(guess)
    # Others that are absent are rarer still than a few arrivals, which matters to a ratio.
    totals = np.array([guess[key] if key in present else RARE**2 for key in names])

    def eigenvalues(among: Sequence[str], sizes: Any) -> Any:
        chosen = np.array([key in among for key in names])
        matrix = linearised(space.runs, space.compartments, sizes, chosen, among is present)
        matrix = matrix[: -len(names), : -len(names) - 1]
        if not math.isfinite(matrix.sum()):
            return None
        real, imaginary, _, _, failed = dgeev(matrix, compute_vl=0, compute_vr=0)
        return None if failed else np.sort(real + 1j * imaginary)[::-1]

    if (resident := eigenvalues(present, totals) if present else ()) is None:
        return None
    found, invasions = dict.fromkeys(names, RARE), {}
    for place, key in enumerate(names):
        if key in present:
            found[key] = float(totals[place])
            if abs(math.log(found[key] / guess[key])) > CONTINUED_REACH:
                return None
            continue
        arrived = totals.copy()
        arrived[place] = RARE
        if (rates := eigenvalues((key,), arrived)) is None:
            return None
        invasions[key] = complex(rates[0])
    return _Spectra(found, resident, invasions)


def _gap(one: _Spectra, other: _Spectra) -> float:
    return max(abs(total / other.totals[key] - 1) for key, total in one.totals.items())


def _run_together(found: list[_Spectra]) -> bool:
    pairs = ((one, other) for place, one in enumerate(found) for other in found[:place])
    return any(_gap(*pair) < 10 * _SAME_TOTALS for pair in pairs)


def _plainly_invaded(coarse: _Spectra, fine: _Spectra) -> bool:
    rates = fine.invasions.items()
    return any(rate.real > 10 * abs(rate - coarse.invasions[key]) + 1e-6 for key, rate in rates)


def _confirmed(coarse: complex, fine: complex) -> Eigenvalue | None:
    """One that moves with the nodes belongs to the method, or is not resolved."""
    error = abs(fine - coarse) + 1e-6 * abs(fine)  # the finite differences cost that much
    clear = error < _SAME_RATE * abs(fine) and abs(fine.real) > 4 * error + 1e-7
    return Eigenvalue(complex(fine), error) if clear else None


def _stability(coarse: _Spectra, fine: _Spectra) -> Stability | None:
    pairs = {key: (coarse.invasions[key], rate) for key, rate in fine.invasions.items()}
    if len(fine.resident):
        pairs[""] = coarse.resident[0], fine.resident[0]
    rates = {key: own for key, pair in pairs.items() if (own := _confirmed(*pair))}
    if len(rates) < len(pairs) or (gap := _gap(coarse, fine)) > _SAME_TOTALS:
        return None
    return Stability(  # without the measures and yields, which a regime does not need
        local=fine.totals,
        values={key: total if total > RARE else 0.0 for key, total in fine.totals.items()},
        yields={},
        state_error=gap,
        eigenvalues=[max(rates.values(), key=lambda own: own.value.real)],
        invasions={(key,): [rates[key]] for key in fine.invasions},
        resident=rates.get(""),
        saddle=bool(sum(rate.real > 0 for rate in fine.resident) % 2),
    )
