"""The data and state of the bathtub's kernel, and each group's log density.

A group has four numbers: for the early part and then for the wear, the log of its shape and the log
of its life at its prior's depth. One population is one group, whose numbers have the stated priors.
"""

import math
from typing import NamedTuple

from bayesmaint.base.arrays import Array
from bayesmaint.samplers.compilation import compiled, inlined, vectorised
from bayesmaint.samplers.prior_table import log_coupling, log_depth_at, log_prior_of
from bayesmaint.samplers.vector_math import chance, exp, log, weighted_exponentials

SCALARS = 4


class BathtubData(NamedTuple):
    """Ages are logs, in each group's own unit. Covariates are (terms, rows), about its centre."""

    # Every age survived, and with a negative weight every age of entry
    age_edges: Array
    age: Array
    weight: Array
    matrix: Array
    # Failures: in each group the exact ones, and from `first_window` those between two ages
    failure_edges: Array
    first_window: Array
    lower: Array
    upper: Array
    failures: Array
    failure_matrix: Array
    # Groups
    log_unit: Array
    centre: Array
    offset: Array  # of each number's prior mean from the typical one
    # Priors
    table: Array
    spread: Array  # of each number between groups, or 0 for one population
    is_free: Array  # whether each of a group's numbers moves
    log_depth: Array
    shape_bounds: Array  # for each part, at which a group's shape is clipped
    widths: Array  # of the slices


class BathtubState(NamedTuple):
    point: Array  # the typical four numbers, and the effects
    own: Array
    # What follows from those
    log_risk: Array
    failure_log_risk: Array
    centre_log_risk: Array
    exposure: Array  # for each group and part, the hazard survived at a rate of 1
    reach: Array  # the same, with the windows that held failures
    terms: Array  # for each part and failure, its hazard or its window's, at a rate of 1


@vectorised
def _exact_terms(terms: Array, log_risk: Array, shape: float, ages: Array) -> None:
    for row in range(len(terms)):
        terms[row] = shape * exp(log_risk[row] + shape * ages[row])


@vectorised
def _sum_of_logs(count: Array, early: float, first: Array, wear: float, second: Array) -> float:
    total = 0.0
    for row in range(len(count)):
        total += count[row] * log(early * first[row] + wear * second[row] + 1e-300)
    return total


@inlined
def shape_of(data: BathtubData, state: BathtubState, group: int, part: int) -> float:
    shape = math.exp(state.own[group, 2 * part])
    return float(min(max(shape, data.shape_bounds[part, 0]), data.shape_bounds[part, 1]))


@compiled
def refresh(data: BathtubData, state: BathtubState, group: int, part: int) -> None:
    """After a change of that part's shape, or of an effect."""
    shape = shape_of(data, state, group, part)
    ages = slice(data.age_edges[group], data.age_edges[group + 1])
    reach = weighted_exponentials(data.weight[ages], state.log_risk[ages], shape, data.age[ages])
    state.exposure[group, part] = reach
    terms, exact = state.terms[part], slice(data.failure_edges[group], data.first_window[group])
    _exact_terms(terms[exact], state.failure_log_risk[exact], shape, data.upper[exact])
    for row in range(data.first_window[group], data.failure_edges[group + 1]):
        share = chance(shape * (data.upper[row] - data.lower[row]))
        terms[row] = share * exp(state.failure_log_risk[row] + shape * data.upper[row])
        reach += data.failures[row] * terms[row]
    # A group may have no rows, when some are held out.
    state.reach[group, part] = max(reach, 1e-300)


@inlined
def log_rate(data: BathtubData, state: BathtubState, group: int, part: int) -> float:
    shape, life = shape_of(data, state, group, part), state.own[group, 2 * part + 1]
    base = log_depth_at(data.log_depth[part], shape) + state.centre_log_risk[group]
    return float(base + shape * (data.log_unit[group] - life))


@compiled
def log_expected(data: BathtubData, state: BathtubState, group: int, part: int) -> float:
    """Of the part's failures."""
    return log_rate(data, state, group, part) + math.log(state.reach[group, part])


@compiled
def set_log_expected(
    data: BathtubData, state: BathtubState, group: int, part: int, wanted: float
) -> None:
    """By moving the part's life."""
    excess = log_expected(data, state, group, part) - wanted
    state.own[group, 2 * part + 1] += excess / shape_of(data, state, group, part)


@compiled
def log_prior_in_group(data: BathtubData, state: BathtubState, group: int, number: int) -> float:
    value = state.own[group, number]
    if not data.spread[number]:
        return float(log_prior_of(data.table, number, value))
    mean = state.point[number] + data.offset[group, number]
    return float(-0.5 * ((value - mean) / data.spread[number]) ** 2)


@compiled
def log_density(data: BathtubData, state: BathtubState, group: int) -> float:
    """The group's likelihood, and the prior of its own numbers."""
    early, wear = exp(log_rate(data, state, group, 0)), exp(log_rate(data, state, group, 1))
    total = -early * state.exposure[group, 0] - wear * state.exposure[group, 1]
    first, second = state.terms[0], state.terms[1]
    exact = slice(data.failure_edges[group], data.first_window[group])
    total += _sum_of_logs(data.failures[exact], early, first[exact], wear, second[exact])
    for row in range(data.first_window[group], data.failure_edges[group + 1]):
        total += data.failures[row] * math.log(chance(early * first[row] + wear * second[row]))
    for number in range(SCALARS):
        total += log_prior_in_group(data, state, group, number)
    return float(total + log_coupling(data.table, state.own[group], state.point))
