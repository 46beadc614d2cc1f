"""What each model adds to a page. One that is not named here gets the usual parts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from bayesmaint.base.arrays import central_interval
from bayesmaint.base.wording import figure_text, percent_text
from bayesmaint.decisions.predictions.unit_ranks import rank_units
from bayesmaint.diagnostics.diagnosis import summary
from bayesmaint.diagnostics.screening import screening_summary
from bayesmaint.fits.accelerated.grouped import GroupEffectFit
from bayesmaint.fits.accelerated.unknown_modes import has_unknown_modes
from bayesmaint.fits.averaged import AverageFit
from bayesmaint.fits.dirichlet import DirichletFit
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.imperfect_repair import ImperfectRepairFit
from bayesmaint.fits.mixture import MixtureFit
from bayesmaint.fits.parametric import CompetingFit, ParametricFit
from bayesmaint.fits.pooled import GroupedFit
from bayesmaint.fits.regression import RegressionFit, ScreeningFit
from bayesmaint.fits.repairable import RepairableFit
from bayesmaint.fits.wear import WearFit
from bayesmaint.plots.curves import plot_intensity, plot_reliability
from bayesmaint.plots.parameters import plot_clusters, plot_inclusion, plot_unit_rates
from bayesmaint.plots.wear import plot_wear
from bayesmaint.records.wear.readings import level_text
from bayesmaint.reports.page import table

type Plot = Callable[..., Any]
type Table = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class ModelParts:
    beside_data: list[Plot]  # the first is the plainest view of the fit
    # Only a report shows these, so they wait until it asks.
    tables: Callable[[], list[Table]]
    notes: Callable[[], list[str]] = list
    plots: list[Plot] = field(default_factory=list)
    settings: list[tuple[str, str]] = field(default_factory=list)  # to make the fit again
    ranks_settings: bool = False  # whether `best_settings` applies


def _usual(fit: Fit, **own: Any) -> ModelParts:
    curve = plot_intensity if fit.is_repairable else plot_reliability
    return replace(ModelParts(beside_data=[curve], tables=lambda: [_parameters(fit)]), **own)


def _parameters(fit: Fit) -> Table:
    figures = summary(fit.tree).drop(columns=["r_hat", "ess_bulk"], errors="ignore")
    return table("Parameters", figures)


@singledispatch
def parts_of(fit: Fit) -> ModelParts:
    return _usual(fit)


@parts_of.register
def _pooled(fit: GroupedFit) -> ModelParts:
    return _usual(fit, settings=[("Group", fit.group_column)])


@parts_of.register
def _with_group_effects(fit: GroupEffectFit) -> ModelParts:
    parts = parts_of.dispatch(fit.without_groups)(fit)
    return replace(parts, settings=[*parts.settings, ("Group", fit.group_column)])


@parts_of.register
def _mixture(fit: MixtureFit) -> ModelParts:
    settings = [("Truncation", str(fit.own.truncation))]
    return _usual(fit, plots=[plot_clusters, plot_unit_rates], settings=settings)


@parts_of.register
def _family(fit: ParametricFit) -> ModelParts:
    shape_by = [("Shape by", fit.shaped.shape_by)] if fit.shaped else []
    return _usual(fit, settings=[("Family", fit.family.title), *shape_by])


@parts_of.register
def _modes(fit: CompetingFit) -> ModelParts:
    settings = [("Family", fit.paper()[0].title), ("Modes", ", ".join(fit.mode_names))]
    if has_unknown_modes(fit):
        settings.append(("Failures of unknown mode", "any of those, each as likely to go unnamed"))
    return _usual(fit, settings=settings)


@parts_of.register
def _average(fit: AverageFit) -> ModelParts:
    settings = [
        (f"Member {name}", f"{member.model}, with weight {percent_text(weight)}")
        for (name, member), weight in zip(fit.members.items(), fit.own.weights, strict=True)
    ]
    return _usual(fit, settings=settings)


@parts_of.register
def _experts(fit: DirichletFit) -> ModelParts:
    answers = "{p:.0%} by {low:g}, likeliest {mode:g}, {r:.0%} by {high:g}; weight {weight:.2g}"
    settings = [
        (f"Expert {expert['name'] or number}", answers.format(**expert))
        for number, expert in enumerate(fit.own.experts, start=1)
    ]
    return _usual(fit, settings=[*settings, ("Concentration", f"{fit.own.concentration:.4g}")])


@parts_of.register
def _regression(fit: RegressionFit) -> ModelParts:
    settings = [("Box-cox", str(fit.power))]
    if fit.own.noninformative:
        settings.append(("Prior of sigma", "1/σ²"))
    return _usual(fit, settings=settings, ranks_settings=True)


@parts_of.register
def _screening(fit: ScreeningFit) -> ModelParts:
    found, parts = screening_summary(fit.tree, top=5), _regression(fit)
    chances = {"Inclusion": fit.screening.inclusion, "Heredity": fit.screening.heredity}
    return replace(
        parts,
        plots=[plot_inclusion],
        notes=lambda: list(found.notes),
        tables=lambda: [
            table("The likeliest effects", found.effects.head(10)),
            table("Factors", found.factors),
            table("The likeliest models", found.models),
        ],
        settings=[*parts.settings, *((name, str(one)) for name, one in chances.items())],
    )


@parts_of.register
def _counts(fit: RepairableFit) -> ModelParts:
    if not fit.has_frailty:
        return _usual(fit)
    return _usual(
        fit,
        plots=[plot_unit_rates],
        tables=lambda: [_parameters(fit), table("The worst units", rank_units(fit).head(10))],
    )


@parts_of.register
def _imperfect_repair(fit: ImperfectRepairFit) -> ModelParts:
    planned = "partial" if fit.has("age_left_planned") else "renews"
    return _usual(
        fit,
        notes=lambda: [_effect_of_repairs(fit)],
        tables=lambda: [_parameters(fit), _oldest_units(fit)],
        settings=[("Repairs", f"Kijima {'I' * fit.kijima}"), ("Planned work", planned)],
    )


def _effect_of_repairs(fit: ImperfectRepairFit) -> str:
    share = fit.draws("age_left")[:, 0]
    what = "the age gained since the last one" if fit.kijima == 1 else "the unit's age"
    low, high = (figure_text(100 * one, 2) for one in central_interval(share, 0.9))
    spread = f" (90% interval {low}% to {high}%)" if np.ptp(share) else ""
    return f"A repair leaves {np.median(share):.0%} of {what}{spread}."


def _oldest_units(fit: ImperfectRepairFit) -> Table:
    labels, ages = fit.thinned(400).virtual_ages()
    figures = np.quantile(ages, [0.5, 0.05, 0.95], axis=0).T
    found = pd.DataFrame(figures, labels, ["virtual age", "90% from", "to"])
    return table("The units that are oldest in effect", found.nlargest(10, "virtual age"))


@parts_of.register
def _wear(fit: WearFit) -> ModelParts:
    gauge, process = fit.gauge, fit.own.process.capitalize()
    return ModelParts(
        beside_data=[plot_wear, plot_reliability],
        plots=[plot_unit_rates] if fit.has_frailty else [],
        notes=lambda: [_typical_wear(fit)],
        tables=lambda: [_parameters(fit), _most_worn(fit)],
        settings=[
            ("Process", process),
            ("Limit", f"{gauge.limit:g}"),
            ("New", level_text(gauge.new)),
        ],
    )


def _typical_wear(fit: WearFit) -> str:
    gauge = fit.gauge
    lives = gauge.distance / fit.draws("wear_rate")[:, 0]
    low, high = map(figure_text, central_interval(lives, 0.9))
    where = " under the mean conditions" if fit.design.names else ""
    return (
        f"At the typical rate{where}, {fit.level_name!r} goes from {level_text(gauge.new)} to "
        f"the limit of {gauge.limit:g} in {figure_text(np.median(lives))} "
        f"(90% interval {low} to {high})."
    )


def _most_worn(fit: WearFit) -> Table:
    rows = fit.rows_of_lives(np.flatnonzero(fit.lives.is_current))
    lives, left = rows.state.lives, fit.life_left(rows, (0.5, 0.05, 0.95))
    figures = np.vstack([lives.age, fit.gauge.level(lives.gap), left]).T
    found = pd.DataFrame(
        figures, lives.name, ["age", "last reading", "life left", "90% from", "to"]
    )
    return table("The units that are nearest their end", found.nsmallest(10, "life left"))
