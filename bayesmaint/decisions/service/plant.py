"""A whole plant's plans, with what they come to together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, listing, percent_text
from bayesmaint.decisions.plans.outcome import CREDIBLE, bounds


@dataclass(frozen=True)
class Overview:
    """What a page says about the plant, beside the tables."""

    parts: pd.Index
    columns: pd.Index
    units: Units
    saves_time: bool  # whether the worklist's savings are in time down, and not in money
    saving_draws: Array  # of the whole plant, per unit time
    on_work: list[str]
    on_spares: list[str]
    assumptions: list[str]
    reading: list[str]  # what became of a log's orders
    intervals: dict[float, str]  # as the advice rounds them
    doubts: dict[Doubt, list[str]]  # the parts that each applies to
    has_faults: bool  # whether some part has no plan through a fault of ours


class PlantPlans(pd.DataFrame):
    """One row for each part, with the plant's `worklist` and `spares` if they were asked for.

    Where a part serves in several categories of a covariate, `by_condition` has a row for each.
    """

    _metadata = ["worklist", "spares", "by_condition", "overview"]
    by_condition: pd.DataFrame | None
    worklist: pd.DataFrame | None
    spares: pd.DataFrame | None
    overview: Overview

    @property
    def _constructor(self) -> type["PlantPlans"]:
        """So that a sorted table is still the plant's."""
        return PlantPlans


def whole_plant(plans: pd.DataFrame) -> PlantPlans:
    """The table, if it still is what its totals, worklist and spares describe."""
    if not isinstance(plans, PlantPlans) or not hasattr(plans, "overview"):
        raise TypeError("A plant's page takes the whole result of plan_fleet, and no plans.")
    parts = plans.overview.parts
    is_whole = len(plans) == len(parts) and set(plans.index) == set(parts)
    if not is_whole or not set(plans.overview.columns) <= set(plans.columns):
        raise TypeError(
            "A plant's page takes the whole result of plan_fleet, in any order, since its totals "
            "and its worklist cover every part. For some of them, give plan_fleet only their rows."
        )
    return plans


def in_the_total(plans: pd.DataFrame) -> pd.DataFrame:
    """The parts whose saving is known, and has no serious doubt."""
    return plans[plans["total_saving"].notna() & ~plans["serious_doubt"]]


def headline(plans: PlantPlans) -> list[str]:
    """The plant's total saving, and what it covers."""
    plans = plans.loc[plans.overview.parts]
    units, planned = plans.overview.units, plans[plans["error"] == ""]
    acting = int(np.isfinite(planned["interval"]).sum())
    count = f"{acting:,} of {counted(len(plans), 'part')}"
    lines = [f"Planned work is advised for {count}."]
    if len(steps := planned.index[planned["is_step"]]):
        lines.append(
            f"The advice for {listing(steps)} is a step towards a longer interval: plan again once "
            "five units have reached the new one."
        )
    if len(planned) < len(plans):
        lines.append(f"No plan could be made for {listing(plans.index[plans['error'] != ''])}.")
    known = planned[planned["total_saving"].notna() & (planned["in_service"] > 0)]
    if known.empty:
        why = "The records list no unit in service"
        if planned["in_service"].sum():
            why = "The plans lack costs, or today's intervals to compare with"
        return [*lines, f"{why}, so there is no total saving."]
    if len(unknown := planned.index.difference(known.index)):
        lines.append(
            f"The total leaves out {listing(unknown)}: no unit in service, or no baseline."
        )
    sound, doubted = in_the_total(known), known[known["serious_doubt"]]
    if len(doubted):
        amount = float(doubted["total_saving"].sum())
        claim = f"{'save' if amount >= 0 else 'cost'} {units.rate(abs(amount))}"
        apart = f"Not counted, for a serious doubt: {listing(doubted.index, 20)}."
        if amount:
            apart += f" If right, {'those plans' if len(doubted) > 1 else 'that'} would {claim}."
        lines.insert(0, apart)
    if sound.empty:
        return ["No saving can be counted on yet: every plan has a serious doubt.", *lines]
    return [*_total(sound, plans.overview), *lines]


def _total(sound: pd.DataFrame, overview: Overview) -> list[str]:
    units, draws = overview.units, overview.saving_draws
    total, baselines = float(sound["total_saving"].sum()), " or ".join(sound["baseline"].unique())
    first = f"These plans save {units.rate(total)} against {baselines}."
    if total < 0:
        first = f"These plans cost {units.rate(-total)} more than {baselines}."
    second = f"That is for {counted(int(sound['in_service'].sum()), 'unit')} in service."
    if np.ptp(draws):
        low, high = map(units.amount, bounds(draws))
        second += (
            f" The saving's {CREDIBLE:.0%} interval is {low} to {high}, and the probability that "
            f"there is one is {percent_text(float((draws > 0).mean()))}."
        )
    return [first, second + units.yearly_aside(abs(total))]


def doubts_by_part(plans: PlantPlans) -> list[Doubt]:
    """Every doubt once, after the parts that it applies to. Serious ones come first."""
    errors = plans["error"][plans["error"] != ""]
    lines = [Doubt("no_plan", f"{part} has no plan. {error}") for part, error in errors.items()]
    for doubt, parts in plans.overview.doubts.items():
        every = "Every part with a plan" if len(errors) else "Every part"
        whom = every if len(parts) == len(plans) - len(errors) > 1 else ", ".join(parts)
        lines.append(doubt.within(whom) if parts and doubt.group is None else doubt)
    return lines


def sheets(plans: PlantPlans) -> dict[str, pd.DataFrame]:
    """For a workbook. Its numbers are the fields' own, so the summary gives their units."""
    overview = plans.overview
    tables = {"plans": plans, "by condition": plans.by_condition}
    tables |= {"worklist": plans.worklist, "spares": plans.spares}
    lines = [
        *headline(plans),
        *overview.on_work,
        *overview.on_spares,
        *overview.assumptions,
        *overview.reading,
        f"In the sheet of plans, cost_rate and the savings are per {overview.units.one}.",
        *as_warnings(doubts_by_part(plans)),
    ]
    return {
        name: table.reset_index(allow_duplicates=True)
        for name, table in tables.items()
        if table is not None
    } | {"summary": pd.DataFrame({"summary": lines})}
