"""For calibration: each case draws a truth from its prior, and data from it in plain NumPy.

A case returns the records, the true values by name, and a function that makes the model.
"""

from functools import partial

from simulators.groups import parametric_groups, regression_groups, screening_groups
from simulators.histories import gamma_process_pim, imperfect_repair, power_law_pim, wear
from simulators.lives import (
    bathtub,
    competing,
    dirichlet,
    gamma_process_ph,
    gamma_process_ph_by_default,
    grouped,
    independent_proposals,
    mixture,
    parametric,
    regression,
    screening,
    step_stress,
    weibull,
    weibull_at_depth,
)

CASES = {
    "WeibullPH": weibull,
    "WeibullPH with priors of the defaults' form": weibull_at_depth,
    "WeibullPH with groups": grouped,
    "WeibullPH with large groups": partial(grouped, copies=16),
    "WeibullPH by independent proposals": independent_proposals,
    **{
        f"ParametricLife, {family}": partial(parametric, family=family)
        for family in ("weibull", "exponential", "lognormal", "loglogistic", "gamma", "gompertz")
    },
    "ParametricLife, limited": partial(parametric, family="weibull", limited=True),
    "ParametricLife with step stress": step_stress,
    "ParametricLife, with one share": partial(
        parametric, family="weibull", limited=True, one_share=True
    ),
    "ParametricLife, with a threshold": partial(parametric, family="weibull", threshold=True),
    "ParametricLife, with shape_by": partial(parametric, family="lognormal", shape_by="a"),
    "CompetingModes": competing,
    "Bathtub": bathtub,
    "Bathtub with groups": partial(bathtub, groups=True),
    "CompetingModes with unknown modes": partial(competing, unknown=0.5),
    "MixturePH": mixture,
    "GammaProcessPH": gamma_process_ph,
    "GammaProcessPH with its default cells": gamma_process_ph_by_default,
    "PowerLawPIM with a frailty": power_law_pim,
    "GammaProcessPIM": gamma_process_pim,
    "GammaProcessPIM with a frailty": lambda rng: gamma_process_pim(rng, frailty=True),
    "ImperfectRepair, Kijima I": partial(imperfect_repair, kijima=1, planned="renews"),
    "ImperfectRepair, Kijima II and partial": partial(
        imperfect_repair, kijima=2, planned="partial"
    ),
    "WearProcess, gamma": partial(wear, process="gamma"),
    "WearProcess, Wiener": partial(wear, process="wiener"),
    "WearProcess, gamma without unit effects": partial(wear, process="gamma", unit_effects=False),
    "CensoredRegression": regression,
    "CensoredRegression with late entry": lambda rng: regression(rng, late=True),
    "CensoredRegression with step stress": partial(step_stress, regression=True),
    "EffectScreening": screening,
    "ParametricLife with groups": parametric_groups,
    "CensoredRegression with groups": regression_groups,
    "EffectScreening with groups": screening_groups,
    "DirichletSurvival": dirichlet,
}
