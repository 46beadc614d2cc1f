"""A fit's draws by the names of their priors, and what its user stated of them."""

from bayesmaint.fits.fit import Fit
from bayesmaint.fits.parametric import ending_of
from bayesmaint.priors.joint import Values, plain_name
from bayesmaint.priors.knowledge import Knowledge
from bayesmaint.priors.resolution import EFFECTS
from bayesmaint.priors.wording import knowledge_lines


def variable_of(name: str, modes: list[str]) -> str:
    """The PyMC variable that a prior such as shape[wear] is for."""
    plain, _, mode = name.removesuffix("]").partition("[")
    return plain + ending_of(modes.index(mode)) if mode else plain


def family_of(fit: Fit) -> str:
    return str(fit.settings.own.get("family", "weibull"))


def knowledge_of(fit: Fit) -> Knowledge:
    return Knowledge.from_dict(fit.settings.knowledge)


def stated_lines(fit: Fit) -> list[str]:
    if fit.settings.knowledge is None:
        return []
    priors = fit.priors | fit.settings.fixed
    return knowledge_lines(knowledge_of(fit), priors, family_of(fit), fit.time_name)


def values_of(fit: Fit) -> Values:
    values = {}
    for name in (*fit.priors, *fit.settings.fixed):
        variable = name if name in fit.settings.fixed else variable_of(name, fit.mode_names)
        if fit.has(variable):
            draws = fit.draws(variable)
            values[name] = draws if plain_name(name) in EFFECTS else draws[:, 0]
    return values


def with_values(fit: Fit, values: Values) -> Fit:
    changed = {}
    for name, draws in values.items():
        if (variable := variable_of(name, fit.mode_names)) in fit.posterior:
            before = fit.posterior[variable].transpose("chain", "draw", ...)
            changed[variable] = before.copy(data=draws.reshape(before.shape))
    return fit.with_posterior(fit.posterior.assign(changed))


def vague_share(fit: Fit) -> float:
    """The posterior chance that an earlier fit has nothing to do with these data."""
    borrowed = knowledge_of(fit).borrowed
    if borrowed is None or borrowed.vague is None:
        return 0.0
    return float(borrowed.chance_vague(values_of(fit)).mean())
