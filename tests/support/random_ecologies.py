"""Seeded studies of every kind that has equilibria, and what a run says of their stability."""

import math
from dataclasses import replace

import numpy as np

import agepred
from agepred.analysis.equilibria.equilibrium import starting_at
from agepred.project.inputs import Curve, Headcount, Product
from agepred.project.schema import RunSettings
from tests.support.studies import study

_MODELS = (
    "selective-predation",
    "egg-eating",
    "two-age",
    "saturating",
    "sharpe-lotka",
    "arditi-ginzburg",
    "diffusion",
)
_RESPONSES = ("1/(1+S)", "S/(1+S^2)", "(1-exp(-S))/S", "1/(1+S+0.05*predators)", "1")


def random_ecology(seed):
    random = np.random.default_rng(seed)
    model = _MODELS[seed % len(_MODELS)]

    def around(value, factor=2.0):
        return float(f"{value * factor ** random.uniform(-1, 1):.3g}")

    def pick(*options):
        return options[random.integers(len(options))]

    def steps(*heights):
        return Curve(tuple(map(float, range(len(heights)))), tuple(map(around, heights)), "step")

    hunters = {"predator_mortality": around(0.35)}
    crowding = {"crowding": f"max(1-resources/{around(200)}, 0)", "response": pick(*_RESPONSES)}
    if model == "arditi-ginzburg":
        return study(model, attack=around(0.05), handling=around(0.3), **crowding, **hunters)
    prey = pick(
        {"prey_fertility": f"{around(1.6)}*a*exp(-a/2)", "prey_mortality": around(0.2)},
        {"prey_fertility": f"bell(a, {around(2)}, 2, 1)", "prey_mortality": "0.1+0.02*a^2"},
        {"prey_fertility": around(1.2), "prey_mortality": "1.5/(6-a)", "prey_max_age": 6},
        {
            "prey_fertility": steps(0, 1.5, 3, 2.5, 1),
            "prey_mortality": steps(0.8, 0.2, 0.2, 0.4, 0.9),
            "prey_max_age": 6,
        },
    )
    diet = pick(
        f"young_and_old(a, 0.01, {around(0.04, 4)}, 0.5, {around(0.1, 4)}, 4)",
        steps(0.05, 0.02, 0.01, 0.08),
    )
    if model == "sharpe-lotka":
        shape, crowded = prey["prey_fertility"], f"{around(3)}*exp(-prey/{around(100)})"
        prey["prey_fertility"] = Product((shape, crowded))
        return study(model, **prey)
    if model == "selective-predation":
        crowded = pick(0, f"{around(0.0005)}*prey")
        return study(model, attack=diet, prey_harvest=crowded, **prey, **hunters)
    if model == "egg-eating":
        return study(model, prey_harvest=f"{around(0.002, 4)}*prey", **prey, **hunters)
    if model == "diffusion":
        moving = {"prey_diffusion": around(0.1), "predator_diffusion": around(0.1)}
        return study(model, attack=diet, handling=around(0.3), length=2, **moving, **prey)
    kernel = f"0.02+matched_ages(a, y, {around(0.04)}, 0.8, 2)"
    hunters = {"predator_mortality": f"{around(0.2)}+0.02*a^2"}
    if model == "two-age":
        crowded = f"{around(0.004, 4)}*prey"
        return study(model, attack=kernel, prey_harvest=crowded, **prey, **hunters)
    return study(model, attack=pick(kernel, diet), **prey, **hunters, **crowding)


def echoing_study(seed):
    """Births and crowding at narrow ranges of age, so that a boom may echo at a high frequency."""
    random = np.random.default_rng(seed)
    age, young = random.uniform(2, 12), 10 ** random.uniform(-1, 0.7)
    width, deaths = age * 10 ** random.uniform(-1.5, -0.3), random.uniform(0.05, 0.4)
    height = 10 ** random.uniform(0.2, 1.5) * math.exp(deaths * age) / (2.5 * width)
    return study(
        "saturating",
        prey_fertility=f"bell(a, {height:.3g}, {age:.3g}, {width:.3g})",
        crowding="exp(-resources/50)",
        attack=0,
        resource_use=f"exp(-a/{young:.3g})",
        prey_mortality=round(deaths, 3),
    )


def growth_in_a_run(project, equilibrium):
    """The rate at which a small push grows, between the last two stretches of a long run."""
    rate = equilibrium.leading_eigenvalue
    period = 2 * math.pi / rate.imag if rate.imag else 0.0
    stretch = min(1 / abs(rate.real), 25.0)
    if period:  # whole periods, so that both stretches see the same phases
        stretch = period * max(round(stretch / period), 1)
    # A push that fades fast is soon lost in the run's own error.
    count = 5 if rate.real > 0 else round(np.clip(-5 / (rate.real * stretch), 2, 5))
    change = rate.real * count * stretch
    push = 1e-2 * math.exp(-change) if change > 0 else 0.02
    start = starting_at(project, equilibrium)
    key = "predator_initial" if "predator_initial" in start.inputs else "prey_initial"
    settled = equilibrium.predators if key == "predator_initial" else equilibrium.prey
    given, pushed = start.inputs[key], settled * (1 + push) or push * equilibrium.prey / 100
    if isinstance(given, Headcount):
        pushed = replace(given, total=pushed)
    elif not settled and project.model in ("two-age", "saturating", "diffusion"):
        pushed = Headcount(pushed)
    run = RunSettings(count * stretch, 40 * count + 1, 1e-5 if change < 0 else 1e-6)
    result = agepred.solve(replace(start, inputs=start.inputs | {key: pushed}, run=run))
    away = np.abs(result.prey / equilibrium.prey - 1)
    if key == "predator_initial" and (not settled and rate.real == equilibrium.invasion_rate):
        away = result.predators
    return math.log(away[-41:].max() / away[-81:-40].max()) / stretch
