"""Priors in the engineer's own terms."""

from collections.abc import Mapping

import numpy as np

from bayesmaint.base.arrays import Array
from bayesmaint.base.units import usual_name
from bayesmaint.base.wording import figure_text
from bayesmaint.curves.families import FAMILIES, MEAN_LIFE
from bayesmaint.priors import densities
from bayesmaint.priors.joint import JointPrior, plain_name
from bayesmaint.priors.knowledge import VAGUE_SHARE, Knowledge, Statement
from bayesmaint.priors.prior import Prior, element
from bayesmaint.priors.ranges import ENDS, Life

_DRAWS = 20_000
# Beyond this cumulative hazard no life is left, so it is a count of a repairable unit's failures.
_DEEPEST_LIFE = 4.7


def label_of(name: str, prior: Prior | float) -> str:
    """What a prior describes, such as b10 for a scale's with a depth."""
    depth = prior.arguments.get("depth") if isinstance(prior, Prior) else None
    if depth is None or depth == 1:
        return name
    life = "mtbf" if depth == MEAN_LIFE else f"b{-100 * np.expm1(-depth):.2g}"
    return name.replace(
        "scale", life if depth < _DEEPEST_LIFE else f"age at failure {depth:.3g}", 1
    )


def rounded(values: Array, digits: int = 3) -> Array:
    return np.array([float(f"{one:.{digits}g}") for one in values])


def range_text(ends: Array) -> str:
    return " to ".join(dict.fromkeys(figure_text(one) for one in ends))


def unit_text(statement: Statement, time_name: str | None) -> str:
    is_age = statement.is_log or plain_name(statement.name) in ("scale", "early_scale", "threshold")
    unit = usual_name(time_name or "") if is_age else None
    return f" {unit}" if unit else ""


def knowledge_lines(
    knowledge: Knowledge, priors: Mapping[str, Prior | float], family: str, time_name: str | None
) -> list[str]:
    """Each range as its prior holds it, so that what was understood can be seen."""
    lines = []
    for statement in knowledge.statements:
        prior = priors.get(statement.name)
        if statement.is_in_own_terms and isinstance(prior, Prior):
            own = element(prior, statement.position or 0)
            low, middle, high = statement.as_labelled(
                densities.quantiles(own, [ENDS[0], 0.5, ENDS[1]])
            )
            middle = 0.0 if abs(middle) < 1e-9 * (high - low) else middle
            lines.append(
                f"{statement.label}: "
                f"{range_text(np.r_[low, high])}{unit_text(statement, time_name)} nine times in "
                f"ten, with {figure_text(middle)} in the middle{statement.meaning}"
            )
    lines += _lives_implied(knowledge, priors, family)
    if borrowed := knowledge.borrowed:
        names = ", ".join(one.label for one in knowledge.statements if one.is_borrowed)
        vague = (
            f", with a chance of {VAGUE_SHARE:.0%} that it does not apply" if borrowed.vague else ""
        )
        lines.append(f"{names}: from {borrowed.origin}{vague}")
    return lines


def _lives_implied(
    knowledge: Knowledge, priors: Mapping[str, Prior | float], family: str
) -> list[str]:
    """A wide range for the shape may make one life far less certain than another."""
    life = FAMILIES[family]()
    pair = {name: priors[name] for name in (life.shape_name, "scale") if name in priors}
    stated = {one.name: one for one in knowledge.statements}
    is_plain = not {"early_scale", "threshold", "failing_share"} & set(priors)
    if not (is_plain and len(pair) == 2 and set(pair) <= set(stated) and stated["scale"].per == 1):
        return []
    if not any(stated[name].is_in_own_terms for name in pair):
        return []
    joint = JointPrior({name: one for name, one in pair.items() if isinstance(one, Prior)}, family)
    start = {
        name: np.full(_DRAWS, 1 if name in joint.priors else one) for name, one in pair.items()
    }
    drawn = joint.draw(np.random.default_rng(0), start, _DRAWS)
    parts = []
    for key in ("b10", "b50"):
        if key != stated["scale"].label:
            logs = life.inverse(Life(key, 1, 1).depth, drawn[life.shape_name])
            ends = np.quantile(drawn["scale"] * np.exp(logs), ENDS)
            parts.append(f"{key} is {range_text(rounded(ends, 2))}")
    return [f"so {' and '.join(parts)}"]
