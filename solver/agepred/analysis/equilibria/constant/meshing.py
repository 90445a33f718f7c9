"""Choosing the meshes over age, and refining them to suit a state."""

import math
from collections.abc import Collection

import numpy as np

from agepred.analysis.equilibria.constant.equations import Equations
from agepred.analysis.equilibria.constant.mesh import Demands, Mesh
from agepred.analysis.equilibria.constant.state import MeshedEquations, State
from agepred.analysis.equilibria.groups import Group
from agepred.arrays import Array
from agepred.errors import RunError
from agepred.formulas.expression import Expr, apply, name, number, substitute
from agepred.formulas.panels import OLDEST, resolve
from agepred.parallel.interface import checkpoint
from agepred.system.equations import Population, System, ages_in, uses_animals
from agepred.system.life_history import outlived_age

MOST_ROUNDS = 40
_ROUGHNESS = 1e-6  # Gauss quadrature of a smooth function is out by about the square of this
_LEFT_OUT = 1e-10  # the share of any integral that may lie beyond the mesh
_MOST_KERNEL_POINTS = 2400  # a kernel's table then takes 46 MB
_LONGEST_LIFE = 36.0  # a cumulative death rate that leaves 2e-16 alive


def first_grid(equations: Equations) -> MeshedEquations:
    """Meshes that see every step and peak of every rate, at any age that an animal could reach."""
    meshes, populations = {}, equations.system.populations
    for block in equations.blocks:
        oldest = max(oldest_reached(equations.system, populations[key]) for key in block)
        youngest = min(oldest / 64, equations.system.run.duration / 16)
        count = math.ceil(math.log(oldest / youngest, 3)) + 1
        graded = youngest * (oldest / youngest) ** np.linspace(0, 1, count)
        edges = _covering(equations, block, np.concatenate([[0], graded[:-1], [oldest]]))
        meshes[block] = Mesh(edges, 8 if len(edges) < 50 else 5)
    return _grid(equations, meshes)


def _grid(equations: Equations, meshes: dict[Group, Mesh]) -> MeshedEquations:
    checkpoint()
    points = sum(len(mesh.ages) for block, mesh in meshes.items() if _in_kernel(equations, block))
    if points > 2 * _MOST_KERNEL_POINTS:
        raise RunError(
            "The rates have too much detail in age to analyse together with an age-by-age kernel. "
            "Use tables with fewer age classes."
        )
    return MeshedEquations(equations, meshes)


def _in_kernel(equations: Equations, block: Group) -> bool:
    kernels = (entry for entry in equations.integrals.values() if entry.axis)
    return any(entry.axis in block or entry.population in block for entry in kernels)


def oldest_reached(system: System, population: Population) -> float:
    """By natural deaths alone."""
    natural = population.deaths["natural"]
    reached = math.inf
    if not uses_animals(natural):
        reached = outlived_age(natural, population.age, 0.0, _LONGEST_LIFE)
    if reached > OLDEST / 2:
        reached = 100 * system.run.duration
    return min(population.max_age, reached)


def _covering(equations: Equations, block: Group, edges: Array) -> Array:
    """Those edges, and more wherever a rate has a step or a peak between them."""
    owners, age = equations.system.owners, name("a")
    rates: list[Expr] = []
    for table in equations.tables.values():
        for own in (each for each in ages_in(table.expr) if owners[each].name in block):
            others, max_age = ages_in(table.expr) - {own}, owners[own].max_age
            for share in (0.02, 0.2):
                fixed = {
                    each: number(share * oldest_reached(equations.system, owners[each]))
                    for each in others
                }
                rate = substitute(table.expr, fixed | {own: age})
                if edges[-1] >= max_age:  # where a pole in a death rate is harmless to survival
                    rate *= number(max_age) - age
                if edges[-1] > max_age:
                    rate = apply("where", apply("<", age, number(max_age)), rate, number(0))
                rates.append(rate)
    ends = np.array([equations.system.populations[key].max_age for key in block])
    edges = np.union1d(edges, ends[(edges[0] < ends) & (ends < edges[-1])])
    if not (rates := [rate for rate in dict.fromkeys(rates) if rate.names]):
        return edges
    return resolve(rates, "a", edges, accuracy=3e-5 if equations.rough else 1e-6).edges


def lengthened(equations: Equations, block: Group, edges: Array) -> Array:
    end = min(2 * edges[-1], equations.max_age(block))
    if end <= edges[-1] or end > OLDEST:
        return edges
    return np.append(edges, _covering(equations, block, np.array([edges[-1], end]))[1:])


def demands(state: State, block: Group, present: Collection[str], tilt: float = 0.0) -> Demands:
    """From every sum over those ages, with the densities multiplied by exp(tilt a)."""
    mesh, own = state.grid.meshes[block], state.survival[block]
    logs = own.logs + tilt * mesh.ages
    integrands = []
    for key in (key for key in block if key in present):
        density = np.exp(logs - logs.max()) * (state.shares[key] / state.lived[block])
        integrands.append(density)
        for integral in state.equations.integrals.values():
            if integral.population == key:
                values = state.measured(integral.table * integral.factor) * density
                if integral.axis:
                    values = values * state.shares[integral.axis][:, None]
                integrands.append(values)
    return Demands(mesh, own.hazard, integrands)


def improved(state: State, block: Group, asked: Demands, attempt: int) -> Mesh:
    """The same mesh if it is good enough, or as fine as can be afforded."""
    equations, mesh = state.equations, state.grid.meshes[block]
    roughness = _ROUGHNESS * (1000 if equations.rough else 1)
    edges = asked.refined(roughness, equations.max_age(block), stubborn=attempt > 1)
    most = _MOST_KERNEL_POINTS / 4 if _in_kernel(equations, block) else 50_000 / len(block) ** 2
    if len(edges) * mesh.order > most:
        edges = mesh.edges
    if asked.beyond > _LEFT_OUT:
        edges = lengthened(equations, block, edges)
    elif attempt == 0:  # the first mesh reaches ages that predators let nobody live to
        needed = int(np.count_nonzero(asked.importance > _LEFT_OUT * 1e-3))
        edges = edges[edges <= mesh.edges[min(needed + 1, len(mesh.widths))]] if needed else edges
    return mesh if np.array_equal(edges, mesh.edges) else Mesh(edges, mesh.order)


def remeshed(state: State, meshes: dict[Group, Mesh]) -> State:
    return state.moved_to(_grid(state.equations, state.grid.meshes | meshes))


def sharpened(state: State) -> State:
    """On meshes of a higher order: the difference that it makes estimates the error."""
    meshes = state.grid.meshes
    return remeshed(state, {key: Mesh(m.edges, m.order + 3) for key, m in meshes.items()})
