"""Kijima's models of imperfect repair."""

from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pytensor.tensor as pt
import xarray as xr

from bayesmaint.base.arguments import check_choice
from bayesmaint.base.arrays import POINTWISE_LIMIT, Array, storable
from bayesmaint.base.doubts import Doubt
from bayesmaint.base.errors import DataError, silenced, warn
from bayesmaint.base.wording import counted, listing
from bayesmaint.checks.dispersion import overdispersion
from bayesmaint.distributions.counting_process import observed_failures
from bayesmaint.fits.fit import Fit
from bayesmaint.fits.imperfect_repair import ImperfectRepairFit, RepairSettings
from bayesmaint.models.base import Model
from bayesmaint.priors import defaults, densities
from bayesmaint.priors.prior import Prior, StatedPriors
from bayesmaint.records.counts import FailureCounts
from bayesmaint.records.log.maintenance_log import MaintenanceLog
from bayesmaint.records.repairs import PLANNED, REPAIR, Repairs
from bayesmaint.samplers import imperfect_repair as sampler
from bayesmaint.samplers.kernel import Kernel

_UNLIKE_UNITS = "Add covariates that tell them apart: otherwise a bad unit passes for a bad repair."


class ImperfectRepair(Model[FailureCounts]):
    """Units whose repairs leave them between as good as new and as bad as old (Kijima 1989).

    The failure rate is a Weibull hazard at the unit's virtual age, times exp(beta (x - mean x)).
    The posterior has `age_left`, which is 0 for a perfect repair and 1 for a minimal one, and each
    unit's `virtual_age` at the end of the log. Predictions for a `unit` start from there.

    Parameters
    ----------
    records
        A `MaintenanceLog`. Its rows are those of `counts()`, less any stretch that began before the
        log did.
    covariates, priors
        As for `WeibullPH`. ``age_left`` and ``age_left_planned`` are uniform by default.
    kijima
        After running x from the virtual age v, a repair leaves v + age_left x under 1, and
        age_left (v + x) under 2.
    planned
        Planned work ``"renews"`` the unit, or is ``"partial"``, with its own `age_left_planned`.

    Examples
    --------
    >>> import bayesmaint as bm
    >>> log = bm.MaintenanceLog(bm.datasets.load("engines_simulated"), "engine", "hours",
    ...                         kind="work", failed_value="repair", planned_value="overhaul")
    >>> bm.summary(ImperfectRepair(log).fit(random_seed=1)).index.tolist()
    ['shape', 'scale', 'age_left']
    """

    _reader = ImperfectRepairFit
    _life_meaning = ", to a new unit's first failure"

    def __init__(
        self,
        records: MaintenanceLog,
        covariates: str | None = None,
        *,
        priors: StatedPriors | None = None,
        kijima: int = 1,
        planned: str = "renews",
    ) -> None:
        if not isinstance(records, MaintenanceLog):
            raise TypeError(
                f"ImperfectRepair takes a MaintenanceLog itself, not a {type(records).__name__}, "
                "since it needs each unit's whole history."
            )
        check_choice("kijima", kijima, (1, 2))
        check_choice("planned", planned, ("renews", "partial"))
        history = records.history
        self._kijima, self._is_partial = int(kijima), planned == "partial"
        (self._repairs, places), self._names = Repairs.of(history), history.positions.names
        if self._is_partial and history.events.is_failure.all():
            raise DataError("The log has no planned work, so leave out planned='partial'.")
        counts, stretches = _counts(records), history.counted()[0]
        # The virtual age is unknown when a log opens on a unit that is already running.
        is_seen = history.stretches.is_life(history.watch)
        kept = is_seen[stretches] | (counts.start == 0)
        if not kept.any():
            raise DataError("No unit has an event in the log, nor a known start. Nothing is left.")
        self._stretch = places[stretches[kept]]
        self._unseen = np.unique(history.stretches.position[~is_seen])
        self._has_planned = not history.events.is_failure.all()
        self._failures_left_out = int(history.events.is_failure.sum() - counts.failures[kept].sum())
        super().__init__(counts.take(kept), covariates, priors=priors)

    @property
    def _owners(self) -> Array:
        return np.unique(self._repairs.owner[self._stretch])

    def on_rows(self, rows: Array, records: FailureCounts) -> Self:
        part = super().on_rows(rows, records)
        vars(part)["_stretch"] = self._stretch[rows]
        return part

    def _default_priors(self) -> dict[str, Prior | float]:
        priors = self._hazard_priors()
        if priors["scale"].arguments.get("depth", 1) > 1:  # type: ignore[union-attr]
            # Only under minimal repair would a unit reach that depth.
            priors["scale"] = defaults.life_prior(self.records.time_between_failures, 1)
        names = ["age_left", *["age_left_planned"] * self._is_partial]
        return priors | dict.fromkeys(names, Prior("Beta", alpha=1, beta=1))

    def _form(self) -> dict[str, Any]:
        return {"kijima": self._kijima}

    def _coords(self) -> dict[str, Any]:
        return super()._coords() | {"unit": storable(self._names[self._owners].to_numpy())}

    def _settings(self) -> list[Any]:
        return [RepairSettings(self._kijima)]

    def _constants(self) -> dict[str, Any]:
        last = self._repairs.last
        last = last[np.isin(self._repairs.owner[last], self._owners)]
        places = {"stretch": np.arange(len(self._repairs.owner))}
        return {
            "row_stretch": ("row", self._stretch),
            "unit_stretch": xr.DataArray(last, {"unit": self._coords()["unit"]}),
        } | {f"stretch_{n}": xr.DataArray(one, places) for n, one in asdict(self._repairs).items()}

    def _declare(self) -> None:
        shape, scale = self._shape_and_scale()
        planned = self._variable("age_left_planned") if self._is_partial else None
        shares = self._variable("age_left"), planned
        left = self._repairs.virtual_ages(shares, self._kijima, self._stretch)
        length = self._repairs.length[self._stretch]
        at_end = self._log_risk() + shape * pt.log((left + length) / scale)
        # An age of 0 must stay out of the logarithm, or the gradient is lost.
        ahead = -pt.expm1(-shape * pt.log1p(length / pt.switch(left > 0, left, 1)))
        expected = pt.exp(at_end) * pt.switch(left > 0, ahead, 1)
        observed_failures(self.records.failures, expected, at_end + pt.log(shape / (left + length)))

    def _kernel(self, total_draws: int) -> Kernel:
        repairs, counts = self._repairs, self.records
        row = np.full(len(repairs.owner), -1)
        row[self._stretch] = np.arange(len(counts))
        planned = sampler.PLANNED if self._is_partial else -1
        data = sampler.RepairData(
            np.select(
                [repairs.after == REPAIR, repairs.after == PLANNED], [sampler.REPAIR, planned], -1
            ),
            repairs.length / counts.typical_time,
            row,
            counts.failures > 0,
            np.array(self._kernel_matrix, float, order="C"),
            self._kijima == 2,
            self._data_outweigh_scale(),
            float(np.log(counts.typical_time)),
            self._log_depth,
        )
        guesses = self._weibull_guesses() | {"age_left": 0.5, "age_left_planned": 0.5}
        return sampler.RepairKernel(data, self._parameters(guesses))

    def _data_outweigh_scale(self) -> bool:
        if not isinstance(prior := self.priors["scale"], Prior):
            return False
        spread = np.ptp(np.log(densities.quantiles(prior, [0.16, 0.84]))) / 2
        return bool(self.records.n_failures * spread**2 > 0.5)

    def _derived(self, fit: Fit) -> dict[str, xr.DataArray]:
        assert isinstance(fit, ImperfectRepairFit)
        if fit.n_draws * len(self._repairs.owner) > POINTWISE_LIMIT:
            return {}
        labels, ages = fit.virtual_ages()
        return {"virtual_age": fit.labelled(ages, "", unit=labels)}

    def _cautions(self, fit: Fit, kernel: Kernel | None) -> list[Doubt]:
        notes = super()._cautions(fit, kernel) + overdispersion(fit, _UNLIKE_UNITS)
        twice = "No unit fails twice" + " without planned work between" * self._has_planned
        begun_by = self._repairs.after[self._stretch][self.records.failures > 0]
        unlearned = {
            "age_left": (REPAIR, twice, "a repair's effect"),
            "age_left_planned": (PLANNED, "No failure follows planned work", "its effect"),
        }
        for name, (work, reason, what) in unlearned.items():
            if isinstance(self.priors.get(name), Prior) and work not in begun_by:
                notes.append(
                    Doubt(
                        "repair_effect_unseen",
                        f"{reason}, so the log says next to nothing of {what}, and the prior "
                        f"decides {name!r}.",
                    )
                )
        return notes + self._on_unseen_work()

    def _on_unseen_work(self) -> list[Doubt]:
        if not len(self._unseen):
            return []
        until = "planned work" if self._has_planned else "event"
        notes = [
            Doubt(
                "opening_left_out",
                f"For {listing(self._names[self._unseen], 5)}, the log opens on a unit already "
                f"running, so the time up to its first {until} is left out, with "
                f"{counted(self._failures_left_out, 'failure')} in all.",
                serious=False,
            )
        ]
        if self._is_partial or (self._kijima == 2 and not self._has_planned):
            notes.append(
                Doubt(
                    "unseen_repairs",
                    "In this model, work before the log still counts, and is unseen. It is taken "
                    "to have come evenly, at the log's own rates, since any known installation. If "
                    "not, the estimates and the plan can be far out. Compare kijima=1 with "
                    "planned='renews'.",
                )
            )
        return notes


def _counts(log: MaintenanceLog) -> FailureCounts:
    """A first failure may seem late to a power law, and yet be usual under imperfect repair."""
    with silenced():
        counts = log.counts()
    doubts = counts.source.doubts
    if counts.stop[counts.failures > 0].min(initial=np.inf) < counts.time_between_failures:
        doubts[:] = [one for one in doubts if one.code != "late_first_failure"]
    for doubt in doubts[len(log.history.table.doubts) :]:
        warn(doubt)
    return counts
