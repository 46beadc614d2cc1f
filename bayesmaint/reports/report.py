"""One self-contained page for a fit and its plans."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesmaint.base.display import NotedTable
from bayesmaint.base.doubts import serious_first
from bayesmaint.base.errors import DataError, silenced
from bayesmaint.base.units import check_units
from bayesmaint.base.wording import figure_text
from bayesmaint.base.writing import PathLike
from bayesmaint.checks.doubts import fit_doubts
from bayesmaint.checks.stated_values import stated_lines
from bayesmaint.decisions.plans.making import make_plan
from bayesmaint.decisions.plans.plan import Plan
from bayesmaint.decisions.plans.text import worth
from bayesmaint.decisions.predictions.best_settings import best_settings
from bayesmaint.decisions.predictions.lives import quantiles_of
from bayesmaint.decisions.service.plant import PlantPlans, whole_plant
from bayesmaint.diagnostics.backtests.result import Backtest
from bayesmaint.diagnostics.diagnosis import diagnose, summary
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.sources import read_fit
from bayesmaint.plots import checks as check_plots
from bayesmaint.plots import curves as curve_plots
from bayesmaint.plots import parameters as parameter_plots
from bayesmaint.plots.cost import plot_cost
from bayesmaint.plots.hazard import plot_hazard
from bayesmaint.plots.probability import plot_probability
from bayesmaint.plots.sensitivity import plot_sensitivity
from bayesmaint.records.design import as_conditions
from bayesmaint.reports.model_parts import ModelParts, parts_of
from bayesmaint.reports.page import image, table, write_page
from bayesmaint.reports.plant_page import write_plant_page
from bayesmaint.reports.plant_tables import work_table
from bayesmaint.version import __version__

_RANK_PLOTS = 6
_CLEAR = 0.7
_B_LIVES = {"B1": 0.01, "B10": 0.1, "Median": 0.5}


def report(
    idata: xr.DataTree | PlantPlans,
    *plans: Plan | NotedTable | Backtest,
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
        Any number of plans made from `idata`, each perhaps followed by its `worklist`; and any
        `backtest` of its model.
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
        if plans:
            raise TypeError("A plant's page takes the whole result of plan_fleet, and no plans.")
        return write_plant_page(whole_plant(idata), path, time_unit, currency)
    fit, backtests = read_fit(idata), [one for one in plans if isinstance(one, Backtest)]
    pairs = _paired(fit, [one for one in plans if not isinstance(one, Backtest)])
    paired = [(_reworded(plan, time_unit, currency), work) for plan, work in pairs]
    named = {plan.time_unit for plan, _ in paired} - {None}
    time_unit = check_units(time_unit, currency, fit.time_name)[0]
    if time_unit := time_unit or (named.pop() if len(named) == 1 else None):
        fit = fit.with_time_name(time_unit)
    with silenced():
        parts = parts_of(fit)
        return write_page(
            "report",
            path,
            model=fit.model,
            plans=[_plan_section(fit, plan, work) for plan, work in paired],
            warnings=serious_first(
                [
                    *(doubt for one in backtests for doubt in one.warnings),
                    *([] if paired else fit_doubts(fit)),
                ]
            ),
            backtests=[_backtest_section(one) for one in backtests],
            assumed=fit.records.assumptions() if fit.has_records else [],
            settings=_settings(idata) if parts.ranks_settings and fit.design.names else None,
            learned=_learned(fit, parts, [plan for plan, _ in paired]),
            checks=_checks(idata, fit),
            record=_record(fit, parts),
        )


def _paired(fit: Fit, given: Sequence[Any]) -> list[tuple[Plan, NotedTable | None]]:
    pairs: list[tuple[Plan, NotedTable | None]] = []
    for one in given:
        if isinstance(one, NotedTable) and "replace_now" in one and pairs and pairs[-1][1] is None:
            pairs[-1] = pairs[-1][0], one
        elif not isinstance(one, Plan):
            raise TypeError(f"report takes plans after the fit, and `path=` by name; got {one!r}.")
        elif not one.basis.fit.posterior.equals(fit.posterior):
            raise DataError("A plan was made from another fit. Report each fit with its own plans.")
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
        policy = replace(basis.policy, time_unit=words[0], currency=words[1])
        return make_plan(basis.fit, policy, basis.at, basis.unit)


def _plan_section(fit: Fit, plan: Plan, work: NotedTable | None) -> dict[str, Any]:
    repairs = plan.basis.policy.counts_failures
    curve = curve_plots.plot_intensity if repairs else curve_plots.plot_reliability
    images = [partial(plot_cost, plan)]
    if plan.basis.policy.shows_sensitivity:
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
    gains, of_time = worth(plan), plan.basis.policy.minimises_downtime
    return {
        "heading": plan.heading(),
        "has_unit": plan.time_unit is not None,
        "recommendation": plan.recommendation,
        "worth": gains,
        "details": [line for line in plan.details() if line not in gains],
        "warnings": serious_first([*plan.warnings, *(() if work is None else work.warnings)]),
        "images": [image(one) for one in images],
        "work": [] if work is None else [" ".join(work.sentences)],
        "worklist": work_table(work, plan.basis.advice.units, of_time=of_time),
    }


def _backtest_section(found: Backtest) -> dict[str, Any]:
    rows = found.table.assign(date=found.table["date"].astype(str)).set_index("date")
    rows = rows.drop(columns="model") if rows["model"].nunique() == 1 else rows
    words = {"lower": "90% from", "upper": "to", "last_period": "the period before"}
    return {
        "verdict": found.verdict(),
        "images": [image(found.plot)],
        "table": table("Failures after each date", rows.round(1).rename(columns=words)),
    }


def _settings(idata: xr.DataTree) -> dict[str, Any]:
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
        "notes": best.sentences,
        "table": table("The best settings", best),
    }


def _learned(fit: Fit, parts: ModelParts, plans: Sequence[Plan]) -> dict[str, Any]:
    plots, tables, parameters = list(parts.beside_data), parts.tables(), summary(fit.tree)
    notes = [
        *parameters.sentences,
        *(one for one in parts.notes() if one and one not in parameters.notes),
    ]
    if fit.is_prior and fit.has_records:
        plots.append(check_plots.plot_predictive_check)
    if not fit.is_repairable:
        plots.append(plot_probability)
        tables.insert(0, _b_lives(fit, plans))
    if " = " in fit.equation():
        # An equation in plain text is for a terminal. The manual has each model's.
        notes.remove(f"{fit.equation()}.")
    # Given nothing, a pooled fit's hazard is that of a group that has not been seen.
    planned = plans[0].basis.at if plans and fit.group_column else None
    plots.append(partial(plot_hazard, at=planned if len(as_conditions(planned)) == 1 else None))
    if fit.design.names and fit.has("beta"):
        plots.append(parameter_plots.plot_effects)
    return {
        "heading": "What the prior says, before any data"
        if fit.is_prior
        else "What the model learned",
        "notes": notes,
        "images": [image(partial(one, fit)) for one in (*plots, *parts.plots)],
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


def _checks(idata: xr.DataTree, fit: Fit) -> dict[str, Any] | None:
    if fit.is_prior or fit.settings.priors is None:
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


def _record(fit: Fit, parts: ModelParts) -> list[tuple[str, str]]:
    """What someone would need to make the fit again."""
    given, sizes = fit.settings, fit.posterior.sizes
    lines = [("Model", fit.model)]
    if fit.has_records:
        lines.append(
            ("Data", f"{fit.records.describe()}; up to {figure_text(fit.records.horizon)}")
        )
    if given.formula:
        lines.append(("Covariates", given.formula))
    lines += [("Stated", line) for line in stated_lines(fit)]
    lines += [(f"Prior of {name}", repr(prior)) for name, prior in fit.priors.items()]
    lines += [(f"Fixed {name}", f"{value:g}") for name, value in given.fixed.items()]
    lines += parts.settings
    if given.seed is not None:
        lines.append(("Seed", str(given.seed)))
    lines.append(("Draws", f"{sizes['chain']} × {sizes['draw']:,} ({given.sampler or 'as given'})"))
    versions = given.versions or {"bayesmaint": __version__}
    return [
        *lines,
        ("Versions", ", ".join(f"{name} {number}" for name, number in versions.items())),
    ]
