"""One self-contained page for a fit and its plans."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.display import NotedTable
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.units import check_units
from bayesmaint.base.wording import figure_text
from bayesmaint.base.writing import PathLike
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.decisions.life_predictions import quantiles_of
from bayesmaint.decisions.making import make_plan
from bayesmaint.decisions.plan import Plan
from bayesmaint.decisions.plan_figures import units_of
from bayesmaint.decisions.plan_text import worth
from bayesmaint.decisions.plant import PlantPlans
from bayesmaint.decisions.sensitivity import varied_ratio
from bayesmaint.decisions.settings import best_settings
from bayesmaint.decisions.units import rank_units
from bayesmaint.diagnostics.diagnosis import diagnose, summary
from bayesmaint.diagnostics.screening import screening_summary
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.imperfect_repair import ImperfectRepairFit
from bayesmaint.fits.sources import read_as, read_fit
from bayesmaint.fits.wear import WearFit
from bayesmaint.plots import checks as check_plots
from bayesmaint.plots import curves as curve_plots
from bayesmaint.plots import parameters as parameter_plots
from bayesmaint.plots.cost import plot_cost
from bayesmaint.plots.hazard import plot_hazard
from bayesmaint.plots.probability import plot_probability
from bayesmaint.plots.sensitivity import plot_sensitivity
from bayesmaint.plots.wear import plot_wear
from bayesmaint.priors.prior import Prior
from bayesmaint.records.design import as_conditions
from bayesmaint.reports.page import image, table, write_page
from bayesmaint.reports.plant_page import work_table, write_plant_page
from bayesmaint.version import __version__

_RANK_PLOTS = 6
_CLEAR = 0.7
_B_LIVES = {"B1": 0.01, "B10": 0.1, "Median": 0.5}


def report(
    idata: xr.DataTree | PlantPlans,
    *plans: Plan | NotedTable,
    path: PathLike,
    time_unit: str | None = None,
    currency: str | None = None,
) -> Path:
    """Write a page that needs no network, with the recommendation first. Returns its full path.

    It opens with each plan's advice, worth and doubts. Then come its cost curve and sensitivity,
    the model, its checks, and the data, priors, seed and versions.

    Parameters
    ----------
    idata
        A fit or any other source; or the result of `plan_fleet`, for a page about the plant.
    *plans
        Any number of plans made from `idata`, each perhaps followed by its `worklist`.
    path
        The HTML file. An earlier one stays whole until the new one is.
    time_unit, currency
        As for the policies. By default, the plans' own.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> source = bm.weibull(2.5, 1000)
    >>> plan = bm.age_replacement(source, planned_cost=1, failure_cost=5)
    >>> report(source, plan, path="plan.html").name
    'plan.html'
    """
    if isinstance(idata, pd.DataFrame):
        if plans or not hasattr(idata, "overview"):
            raise TypeError("A plant's page takes the whole result of plan_fleet, and no plans.")
        return write_plant_page(idata, path, time_unit, currency)
    fit = read_fit(idata)
    paired = [(_reworded(plan, time_unit, currency), work) for plan, work in _paired(fit, plans)]
    named = {plan.time_unit for plan, _ in paired} - {None}
    time_unit = check_units(time_unit, currency, fit.time_name)[0]
    if time_unit := time_unit or (named.pop() if len(named) == 1 else None):
        fit = fit.with_time_name(time_unit)
    with silenced():
        return write_page(
            "report",
            path,
            model=fit.model,
            plans=[_plan_section(fit, plan, work) for plan, work in paired],
            warnings=[] if plans else fit_doubts(fit),
            settings=_settings(idata, fit),
            learned=_learned(idata, fit, [plan for plan, _ in paired]),
            checks=_checks(idata, fit),
            record=_record(fit),
        )


def _paired(fit: Fit, given: Sequence[Any]) -> list[tuple[Plan, NotedTable | None]]:
    pairs: list[tuple[Plan, NotedTable | None]] = []
    for one in given:
        if isinstance(one, NotedTable) and "replace_now" in one and pairs and pairs[-1][1] is None:
            pairs[-1] = pairs[-1][0], one
        elif not isinstance(one, Plan):
            raise TypeError(f"report takes plans after the fit, and `path=` by name; got {one!r}.")
        elif not one.basis.fit.posterior.equals(fit.posterior):
            raise ValueError(
                "A plan was made from another fit. Report each fit with its own plans."
            )
        else:
            pairs.append((one, None))
    return pairs


def _reworded(plan: Plan, time_unit: str | None, currency: str | None) -> Plan:
    """The same plan, made again if its doubts too need other words."""
    basis = plan.basis
    words = check_units(time_unit or plan.time_unit, currency or plan.currency, basis.fit.time_name)
    if words == (plan.time_unit, plan.currency):
        return plan
    with silenced():
        terms = replace(basis.terms, time_unit=words[0], currency=words[1])
        return make_plan(basis.fit, terms, basis.at, basis.unit)


def _plan_section(fit: Fit, plan: Plan, work: NotedTable | None) -> dict[str, Any]:
    repairs = plan.basis.terms.is_repairing and plan.basis.terms.age_left is None
    curve = curve_plots.plot_intensity if repairs else curve_plots.plot_reliability
    images = [partial(plot_cost, plan)]
    if getattr(plan.basis.terms, varied_ratio(plan)[0]) and plan.threshold is None:
        images.append(partial(plot_sensitivity, plan))
    if (
        fit.design.names
        or fit.group_column
        or plan.basis.unit is not None
        or repairs != fit.is_repairable
    ):
        # Given nothing, the plot would show the data's groups, where the plan is for a new one.
        new_group = fit.group_column and plan.basis.at is None and plan.basis.unit is None
        images.append(partial(curve, fit, {} if new_group else plan.basis.at, unit=plan.basis.unit))
    gains, notes = worth(plan), [] if work is None else work.notes
    more = [note.removeprefix("Warning: ") for note in notes if note.startswith("Warning: ")]
    of_time = plan.criterion == "availability"
    return {
        "heading": plan.heading(),
        "has_unit": plan.time_unit is not None,
        "recommendation": plan.recommendation,
        "worth": gains,
        "details": [line for line in plan.details() if line not in gains],
        "warnings": list(dict.fromkeys([*plan.warnings, *more])),
        "images": [image(one) for one in images],
        "work": [" ".join(note for note in notes if not note.startswith("Warning: "))]
        * bool(notes),
        "worklist": work_table(work, units_of(plan), of_time=of_time),
    }


def _settings(idata: xr.DataTree, fit: Fit) -> dict[str, Any] | None:
    if not fit.ranks_settings or not fit.design.names:
        return None
    try:
        best = best_settings(idata, top=5)
    except DataError as error:
        return {
            "recommendation": "No best setting was found.",
            "notes": [str(error)],
            "table": None,
        }
    low, life, high = (
        "beyond the transform's range" if np.isinf(one) else figure_text(one)
        for one in best.iloc[0][["life_low", "life", "life_high"]]
    )
    # A factor whose best level is a toss-up does not belong in the advice.
    levels = best.attrs["levels"]
    clear = [f"{name} = {level}" for name, (level, chance) in levels.items() if chance >= _CLEAR]
    advice = "The data favour no setting clearly"
    if clear:
        advice = f"Set {', '.join(clear)}"
        if len(clear) < len(levels):
            advice += "; the data do not settle the other factors"
    predicted = f"The best predicted life is {life} (90% interval {low} to {high})."
    return {
        "recommendation": f"{advice}. {predicted}",
        "notes": [note for note in best.notes if not note.startswith("Warning")],
        "table": table("The best settings", best),
    }


def _learned(idata: xr.DataTree, fit: Fit, plans: Sequence[Plan]) -> dict[str, Any]:
    curve = curve_plots.plot_intensity if fit.is_repairable else curve_plots.plot_reliability
    plots: list[Callable[..., Any]] = [plot_wear, curve] if isinstance(fit, WearFit) else [curve]
    parameters = summary(idata)
    notes = [note for note in parameters.notes if not note.startswith("Warning")]
    notes += fit.own_notes()
    if not fit.is_repairable:
        plots.append(plot_probability)
    # Given nothing, a pooled fit's hazard is that of a group that has not been seen.
    planned = plans[0].basis.at if plans and fit.group_column else None
    plots.append(partial(plot_hazard, at=planned if len(as_conditions(planned)) == 1 else None))
    if fit.design.names and fit.has("beta"):
        plots.append(parameter_plots.plot_effects)
    plots += [getattr(parameter_plots, name) for name in fit.own_plots()]
    tables = [] if fit.is_repairable else [_b_lives(fit, plans)]
    for name in fit.own_tables():
        made, more_notes = _TABLES[name](idata)
        tables += made
        notes += [note for note in more_notes if note and note not in parameters.notes]
    return {
        # An equation in plain text is for a terminal. The manual has each model's.
        "notes": [note for note in notes if note != f"{fit.equation()}." or " = " not in note],
        "images": [image(partial(one, fit)) for one in plots],
        "tables": tables,
    }


def _b_lives(fit: Fit, plans: Sequence[Plan]) -> dict[str, Any]:
    """For each plan's one unit, or else for a typical one."""
    units = {plan.conditions: fit.rows(plan.basis.at, plan.basis.unit) for plan in plans}
    units = {name: rows for name, rows in units.items() if len(rows) == 1}
    if not units:
        name = "the mean conditions" if fit.design.data.shape[1] else ""
        units = {name: fit.typical_row() if fit.has_records else fit.rows()}
    found = {}
    for where, rows in units.items():
        draws = quantiles_of(fit.curves(rows), np.array(list(_B_LIVES.values())))
        figures = np.quantile(draws, [0.5, 0.05, 0.95], axis=0, method="nearest").T
        for name, own in zip(_B_LIVES, figures, strict=True):
            note = "beyond the data" if own[0] > fit.ages_seen(rows).horizon else ""
            found[f"{name}, for {where}" if where else name] = [*own, note]
    columns = ["life", "90% from", "to", ""]
    return table(
        "The ages by which 1%, 10% and half have failed",
        pd.DataFrame.from_dict(found, "index", columns=columns),
    )


type _Tables = tuple[list[dict[str, Any]], Sequence[str]]


def _parameter_table(idata: xr.DataTree) -> _Tables:
    figures = summary(idata).drop(columns=["r_hat", "ess_bulk"], errors="ignore")
    return [table("Parameters", figures)], []


def _worst_units(idata: xr.DataTree) -> _Tables:
    return [table("The worst units", rank_units(idata).head(10))], []


def _oldest_units(idata: xr.DataTree) -> _Tables:
    labels, ages = read_as(idata, ImperfectRepairFit).thinned(400).virtual_ages()
    figures = np.quantile(ages, [0.5, 0.05, 0.95], axis=0).T
    found = pd.DataFrame(figures, labels, ["virtual age", "90% from", "to"])
    return [table("The units that are oldest in effect", found.nlargest(10, "virtual age"))], []


def _most_worn(idata: xr.DataTree) -> _Tables:
    fit = read_as(idata, WearFit)
    rows = fit.rows_of_lives(np.flatnonzero(fit.lives.is_current))
    lives, left = rows.state.lives, fit.life_left(rows, (0.5, 0.05, 0.95))
    figures = np.vstack([lives.age, fit.gauge.level(lives.gap), left]).T
    found = pd.DataFrame(
        figures, lives.name, ["age", "last reading", "life left", "90% from", "to"]
    )
    return [table("The units that are nearest their end", found.nsmallest(10, "life left"))], []


def _screening_tables(idata: xr.DataTree) -> _Tables:
    found = screening_summary(idata, top=5)
    tables = [
        table("The likeliest effects", found.effects.head(10)),
        table("Factors", found.factors),
        table("The likeliest models", found.models),
    ]
    return tables, found.notes


_TABLES = {
    "parameters": _parameter_table,
    "worst units": _worst_units,
    "oldest units": _oldest_units,
    "most worn": _most_worn,
    "screening": _screening_tables,
}


def _checks(idata: xr.DataTree, fit: Fit) -> dict[str, Any] | None:
    if fit.is_prior or "priors" not in fit.specification:
        return None
    found = diagnose(idata)
    worst = found.convergence["ess_bulk"].nsmallest(_RANK_PLOTS).index
    tables = [table("Convergence, from ArviZ", found.convergence)]
    if len(found.prior_influence):
        tables.append(
            table(
                "The prior's share of the information, and its pull in standard deviations",
                found.prior_influence,
            )
        )
    return {
        "notes": found.findings[:3],
        "images": [image(partial(check_plots.plot_predictive_check, fit))]
        if fit.has_records
        else [],
        "ranks": [image(partial(check_plots.plot_ranks, fit, name), (3.8, 2.4)) for name in worst],
        "tables": tables,
    }


def _record(fit: Fit) -> list[tuple[str, str]]:
    """What someone would need to make the fit again."""
    given, sizes = fit.specification, fit.posterior.sizes
    lines = [("Model", fit.model)]
    if fit.has_records:
        lines.append(
            ("Data", f"{fit.records.describe()}; up to {figure_text(fit.records.horizon)}")
        )
    if given["formula"]:
        lines.append(("Covariates", given["formula"]))
    lines += [
        (f"Prior of {name}", repr(Prior(**one))) for name, one in given.get("priors", {}).items()
    ]
    lines += [(f"Fixed {name}", f"{value:g}") for name, value in given.get("fixed", {}).items()]
    lines += fit.own_settings()
    if "seed" in given:
        lines.append(("Seed", str(given["seed"])))
    lines.append(
        ("Draws", f"{sizes['chain']} × {sizes['draw']:,} ({given.get('sampler', 'as given')})")
    )
    versions = given.get("versions", {"bayesmaint": __version__})
    return [
        *lines,
        ("Versions", ", ".join(f"{name} {number}" for name, number in versions.items())),
    ]
