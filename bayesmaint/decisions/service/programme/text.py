"""A programme, in sentences."""

from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, figure_text, percent_text
from bayesmaint.decisions.plans.outcome import CREDIBLE, bounds
from bayesmaint.decisions.service.programme.making import Programme

# Below this share of the present cost, the search is as good as complete.
_EXACT = 1e-5


def describe_programme(programme: Programme, units: Units, wait: float) -> list[str]:
    by_chance, costs = programme.by_chance, programme.present_costs
    everyone, going = int(programme.table["count"].sum()), int(by_chance["replacements"].sum())
    spend = units.money(float(by_chance["spend"].sum()), 6)
    low, high = bounds(programme.failures)
    own = costs["this programme"]
    measure = "Its present cost, with all that follows it,"
    if not programme.is_discounted:
        measure = "Its cost above that of new units in the long run"
    lines = [
        f"Of {counted(everyone, 'unit')} in service, replace {going:,} over "
        f"{counted(len(by_chance), 'chance')}, {units.time(wait)} apart, for {spend}. "
        f"That starts with {by_chance['replacements'].iloc[0]:,} now.",
        f"Expect {figure_text(programme.failures.mean())} failures in that time ({CREDIBLE:.0%} "
        f"interval {low:,.0f} to {high:,.0f}). The spend leaves out replacing those.",
        f"{measure} is {units.money(own)}. That is {_against(costs['oldest first'] - own, units)} "
        f"replacing the oldest first, and {_against(costs['do nothing'] - own, units)} doing "
        "nothing until after the last chance.",
    ]
    if programme.budget is not None and programme.larger_budget is not None:
        more, most = (max(own - costs[one], 0) for one in ("a larger budget", "no budget"))
        effect = f"save {units.money(more)} more, and no limit at all {units.money(most)}"
        if programme.table["over_limit"].any() and own < costs["a larger budget"]:
            effect = "go to units that are over their limit, and save nothing"
        lines.append(
            f"A budget of {units.price(round(programme.larger_budget, 9))} at each chance, in "
            f"place of {units.price(programme.budget)}, would {effect}."
        )
    if programme.backlog > 0:
        lines.append(
            f"The budget puts off work of {units.money(programme.backlog)} that is worth doing by "
            "the last chance. These figures take the money for that to be found straight "
            "afterwards."
        )
    if (gap := own - costs["bound"]) > _EXACT * abs(own):
        lines.append(
            f"No programme could cost over {units.money(gap, 2)} less, which is "
            f"{percent_text(gap / abs(own))} of it."
        )
    return lines


def _against(saving: float, units: Units) -> str:
    if not saving:
        return "the same as"
    return f"{units.money(abs(saving))} {'less' if saving > 0 else 'more'} than"
