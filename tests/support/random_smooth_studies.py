"""Seeded studies with smooth rates, from gentle to nearly abrupt. Values are illustrative."""

from agepred.project.events import RemoveNumber, RemoveShare
from agepred.project.inputs import Headcount
from agepred.project.schema import Project, RunSettings
from tests.support.random_studies import AGED_MODELS, Dice
from tests.support.studies import community


def _fertility(d):
    width = 10 ** d.real(-1.2, 0.2)
    return d.pick(
        f"{d.real(1, 3)}*a*exp(-a/{d.real(1, 2)})",
        f"0.1+bell(a, {d.real(0.8, 2) / width}, {d.real(1, 4)}, {width})",
        f"{d.real(0.6, 1.2)}/(1+exp(({d.real(1, 3)}-a)/{width}))",
        f"{d.real(0.6, 1.2)}*a^4/(a^4+{d.real(1, 40)})",
        f"{d.real(0.8, 1.5)}*sqrt(a)*exp(-a/3)",
        f"0.6+{d.real(0.01, 0.5)}*sin({d.real(0.3, 3)}*a)",
        f"0.6+bell(a, {10 ** d.real(-3, 0)}, {d.real(0, 20)}, {10 ** d.real(-2.5, 0.5)})",
        d.real(0.5, 0.9),
    )


def _mortality(d):
    return d.pick(
        d.real(0.02, 0.4),
        f"gompertz(a, {d.real(0.02, 0.2)}, {d.real(0.1, 0.5)})",
        f"weibull(a, {d.real(3, 6)}, {d.real(1, 3.5)})",
        f"{d.real(0.3, 3)}*exp(-{d.real(0.5, 6)}*a)+0.05+0.005*exp({d.real(0.1, 0.4)}*a)",
        f"0.1+0.01*a^{d.pick(1, 2, 3)}",
    )


def _initial(d):
    return d.pick(
        f"{d.real(20, 60)}*exp(-{d.real(0.1, 1.5)}*a)",
        f"where(a < {d.real(1, 4)}, 25, 0)",
        f"bell(a, 60, {d.real(0.5, 4)}, {d.pick(0.05, 0.5)})",
        "100/(1+a)^4",
        Headcount(60.0),
    )


def _preset(d, tolerance):
    model = d.pick(*AGED_MODELS, "diffusion")
    inputs = {"prey_fertility": _fertility(d), "prey_mortality": _mortality(d)}
    inputs["prey_initial"] = _initial(d)
    if model != "diffusion" and d.pick(0, 0, 0, 1):
        life, pole = d.real(5, 12), d.pick(1, 2, 3, d.real(1, 4))
        inputs |= {"prey_max_age": life, "prey_mortality": f"{pole}/({life}-a)"}
    if model != "diffusion":
        pulse = f"1+bell(t, 3, {d.real(1, 7)}, {10 ** d.real(-2, 0)})"
        inputs |= d.pick({}, {}, {"breeding_season": d.pick("1+0.8*cos(2*pi*t)", pulse)})
    ageless = {"predator_mortality": d.real(0.3, 0.5), "predator_initial": d.real(2, 8)}
    aged = {
        "predator_mortality": d.pick(0.4, "0.2+0.02*a^2"),
        "predator_initial": d.pick("3*exp(-0.6*a)", "where(a < 2, 2, 0)"),
        "attack": d.pick(0.04, f"0.02+matched_ages(a, y, 0.05, 0.8, {d.real(0.5, 4)})"),
    }
    if model == "egg-eating":
        inputs |= ageless | {"egg_predation": d.real(0.02, 0.09), "conversion": d.real(0.005, 0.02)}
    elif model == "selective-predation":
        attack = d.pick("young_and_old(a, 0.01, 0.03, 0.5, 0.2, 5)", "0.06/(1+0.004*prey)")
        inputs |= ageless | {"attack": attack, "conversion": d.real(0.003, 0.008)}
    elif model == "two-age":
        inputs |= aged | {"conversion": d.real(0.1, 0.25)}
    elif model == "saturating":
        crowding = d.pick("max(1-resources/200, 0)", "exp(-resources/200)")
        inputs |= aged | {"food_value": 0.3, "handling": 0.2, "crowding": crowding}
        inputs["response"] = d.pick("holling2(S)", "ivlev(S)")
    elif model == "diffusion":
        inputs |= ageless | {"length": 10.0, "attack": 0.08, "handling": 0.5, "conversion": 0.6}
        inputs |= {"prey_crowding": 0.01, "predator_crowding": 0.02}
        inputs |= {key: 10 ** d.real(-2, 0) for key in ("prey_diffusion", "predator_diffusion")}
        inputs["predator_initial"] = f"{d.pick(0, 1)}+bell(x, 4, {d.pick(0, 5)}, {d.real(0.2, 2)})"
        inputs["prey_initial"] = d.pick("40*exp(-a)", "40*exp(-a)*(1+0.3*cos(pi*x/10))")
    time = d.moment(1, 7)
    events = d.pick(
        (),
        (),
        (RemoveShare(time=time, every=2.0, species="prey", remove="0.6*(1-exp(-a/2))"),),
        (RemoveNumber(time=time, species="prey", remove_number=5.0),),
    )
    run = RunSettings(d.moment(8, 20), d.pick(2, 11, 41, 201), tolerance)
    return Project(model=model, inputs=inputs, events=events, run=run)


def _two_patches(d, tolerance):
    patches = "".join(
        f"""
        [populations.{patch}]
        fertility = "({_fertility(d)})/(1 + {patch}/300)"
        mortality = "{_mortality(d)}"
        harvest = "{harvest}"
        initial = "{size}*exp(-a/2)"
        """
        for patch, harvest, size in (("inside", 0, 40), ("outside", "0.3*a/(2+a)", d.pick(0, 20)))
    )
    others = f"""
        [populations.seals]
        ages = false
        mortality = 0.3
        initial = 3
        [measures]
        mass = {{ of = ["inside", "outside"], weight = "(1 - exp(-a/3))^3" }}
        ratio = "outside/inside"
        [[feeding]]
        predator = "seals"
        prey = ["inside", "outside"]
        attack = "0.03*exp(-a/{d.real(1, 6)})"
        handling = 0.1
        conversion = 0.15
        [[moves]]
        from = "inside"
        to = "outside"
        rate = "{d.pick(0.1, "0.3*exp(-a)")}"
        """
    return community(patches + others, d.moment(8, 20), d.pick(2, 11, 41), tolerance)


def smooth_study(seed, tolerance=1e-4):
    d = Dice(seed)
    return d.pick(_preset, _preset, _preset, _preset, _two_patches)(d, tolerance)
