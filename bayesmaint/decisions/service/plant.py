"""A whole plant's plans, with what they come to together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import Array
from bayesmaint.base.doubts import Doubt, as_warnings
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.units import Units
from bayesmaint.base.wording import counted, listing, percent_text
from bayesmaint.decisions.plans.outcome import CREDIBLE, bounds
from bayesmaint.decisions.plans.shutdowns.result import SharedShutdown
from bayesmaint.decisions.service.actors.ranking import BadActors, bad_actors
from bayesmaint.records.failures import FailureRecords
from bayesmaint.records.log.maintenance_log import MaintenanceLog

# The page opens with so many actions, each worth at least this share of the best.
_ACTIONS, _WORTH_A_LINE = 5, 0.01
_ACTORS_SHOWN = 15
_OF_ACTORS = {
    "failures": ("Failures", "whole"),
    "cost": ("Their cost", "money"),
    "downtime": ("Time down", "time"),
    "mtbf": ("MTBF", "time"),
    "mtbf_lower": ("90% from", "time"),
    "mtbf_upper": ("to", "time"),
    "availability": ("Availability", "share"),
    "probability_worse": ("Chance that it is worse", "chance"),
    "trend": ("Trend", "words"),
}


@dataclass(frozen=True)
class Evidence:
    """What a page draws for one plan. Each curve is its ages, its middle, and its band's ends."""

    conditions: str
    recommendation: str
    interval: float
    records: FailureRecords
    cost: dict[str, Any]
    failures: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Section:
    """A further result for the whole plant: a section of its page, and a sheet of its workbook."""

    name: str  # of the sheet
    title: str  # on the page
    lead: str = ""  # a sentence for the opening of the page
    lines: Sequence[str]
    doubts: Sequence[Doubt] = ()
    table: pd.DataFrame | None = None  # the sheet has it whole, with its index
    # Those that the page shows, each with its heading and its kind: see `reports.plant_tables`.
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    most_rows: int | None = None  # on the page
    plot: Callable[..., Any] | None = None  # it takes `ax=`, and returns that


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
    reading: list[str]  # what became of the rows
    intervals: dict[float, str]  # as the advice rounds them
    evidence: dict[Any, list[Evidence]]  # by part, for each of its conditions
    sections: list[Section]
    doubts: dict[Doubt, list[str]]  # the parts that each applies to
    has_faults: bool  # whether some part has no plan through a fault of ours
    log: MaintenanceLog | None
    reword: Callable[[str], str] = str  # for sentences that are made later

    @cached_property
    def bad_actors(self) -> BadActors | None:
        """Made when first asked for, since many users want only the plans."""
        if self.log is None or len(self.log.history.positions.units) < 2:
            return None
        try:
            with silenced():
                return bad_actors(self.log)
        except DataError:
            # The log has no failure or no running time, as the plans' own doubts say.
            return None

    def every_section(self) -> list[Section]:
        if (actors := self.bad_actors) is None:
            return self.sections
        ranking = Section(
            name="bad actors",
            title="Bad actors",
            lines=list(map(self.reword, actors.sentences)),
            table=actors,
            columns=_OF_ACTORS,
            most_rows=_ACTORS_SHOWN,
            plot=actors.plot,
        )
        return [*self.sections, ranking]


class PlantPlans(pd.DataFrame):
    """One row for each part, with the plant's `worklist` and `spares` if they were asked for.

    Where a part serves in several categories of a covariate, `by_condition` has a row for each.
    `stock` has the reorder points, and `shared_shutdown` the stops of the commonest machine.
    """

    _metadata = [
        "worklist",
        "by_chance",
        "present_cost",
        "spares",
        "by_condition",
        "stock",
        "shared_shutdown",
        "overview",
    ]
    by_condition: pd.DataFrame | None
    worklist: pd.DataFrame | None
    by_chance: pd.DataFrame | None
    present_cost: float | None
    spares: pd.DataFrame | None
    stock: pd.DataFrame | None
    shared_shutdown: SharedShutdown | None
    overview: Overview

    @property
    def bad_actors(self) -> BadActors | None:
        """For a log of several units, what `bad_actors` gives."""
        return self.overview.bad_actors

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
    second = f"The total is for {counted(int(sound['in_service'].sum()), 'unit')} in service."
    if np.ptp(draws):
        low, high = map(units.amount, bounds(draws))
        second += (
            f" The saving's {CREDIBLE:.0%} interval is {low} to {high}, and the probability that "
            f"there is one is {percent_text(float((draws > 0).mean()))}."
        )
    return [first, second + units.yearly_aside(abs(total))]


def own_conditions(conditions: str, plans: PlantPlans, part: Any) -> str:
    """Without the part's own name, with which those of a pooled fit begin."""
    return conditions.removeprefix(f"{plans.index.name} = {part}").removeprefix(", ")


def actions(plans: PlantPlans) -> list[tuple[Any, str]]:
    """The few changes that are worth the most and have no serious doubt, each after its part."""
    units, sound = plans.overview.units, in_the_total(plans.loc[plans.overview.parts])
    rows = sound if plans.by_condition is None else plans.by_condition
    has_units = bool(plans["in_service"].sum())
    measure = "total_saving" if has_units else "saving"
    rows = rows[rows.index.isin(sound.index) & (rows[measure] > 0)]
    rows = rows[rows[measure] >= _WORTH_A_LINE * rows[measure].max()].nlargest(_ACTIONS, measure)
    found = []
    for part, row in rows.iterrows():
        against, today = row["baseline"], row.get("current_interval", np.nan)
        if np.isfinite(today):
            against = f"today's {units.time(today)}"
        whom = counted(int(row["in_service"]), "unit") if has_units else "each unit"
        if len(plans.overview.evidence[part]) > 1:
            whom = f"the {whom}" if has_units else whom
            whom += f" with {own_conditions(row['conditions'], plans, part)}"
        text = (
            f"{row['recommendation']} On {whom}, that saves {units.rate(row[measure])} against "
            f"{against}. The chance of a saving is {percent_text(row['probability_of_saving'])}."
        )
        found.append((part, text))
    return found


def reworded(plans: PlantPlans, reword: Callable[[str], str]) -> PlantPlans:
    """A copy whose sentences name a command's flags or keys, in place of Python's arguments."""

    def doubt(old: Doubt) -> Doubt:
        new = Doubt(old.code, reword(old), old.serious)
        new.group = old.group
        return new

    def table[T: pd.DataFrame](old: T) -> T:
        return old.assign(**{name: old[name].map(reword) for name in ("warnings", "error")})

    found, old = table(plans), plans.overview
    if plans.by_condition is not None:
        found.by_condition = table(plans.by_condition)
    names = ("on_work", "on_spares", "assumptions", "reading")
    lines: dict[str, Any] = {name: list(map(reword, getattr(old, name))) for name in names}
    sections = [
        replace(one, lines=list(map(reword, one.lines)), doubts=list(map(doubt, one.doubts)))
        for one in old.sections
    ]
    doubts = {doubt(one): parts for one, parts in old.doubts.items()}
    found.overview = replace(old, **lines, sections=sections, doubts=doubts, reword=reword)
    return found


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
    sections = overview.every_section()
    tables |= {one.name: one.table for one in sections}
    lines = [
        *headline(plans),
        *(f"{part}: {text}" for part, text in actions(plans)),
        *overview.on_work,
        *overview.on_spares,
        *(line for one in sections for line in (*one.lines, *as_warnings(one.doubts))),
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
