"""The default route's advice on simulated logs under routine replacement. See docs/studies.md."""

import contextlib
import io
import json
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from harness import begin_table, quiet, row, study_options
from joblib import Parallel, delayed
from routine_logs import COSTS, KINDS, Kind, Part, tables

import bayesmaint as bm
from bayesmaint.cli import main

YEARS, ROUNDS, YEARS_A_ROUND, COPIES = 6, 3, 2, 2


def command_line_plan(kind, seed, lately=None):
    """What `bayesmaint plan --json` prints for one part's log. `lately` is its last years' kind."""
    quiet()
    part = Part("seal", kind, np.random.default_rng(seed)).run(YEARS - YEARS_A_ROUND)
    part.kind = lately or kind
    orders, register, end = tables([part.run(YEARS_A_ROUND)])
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("orders.csv", "register.csv")]
        orders.drop(columns="part").to_csv(paths[0], index=False)
        register[["unit", "installed"]].to_csv(paths[1], index=False)
        words = (
            f"plan {paths[0]} --log --unit unit --time date --kind work --failed-value CM "
            f"--planned-value PM --register {paths[1]} --installed installed --as-of {end.date()} "
            f"--planned-cost {COSTS['planned_cost']} --failure-cost {COSTS['failure_cost']} "
            f"--current-interval {kind.today} --seed {seed[-1]} --json"
        )
        printed, echo = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(echo):
            assert main(words.split()) == 0
    return json.loads(printed.getvalue())


def serious_codes(plan):
    return {one["code"] for one in plan["doubts"] if one["serious"]}


def counted(codes):
    found = Counter(code for own in codes for code in own).most_common()
    return ", ".join(f"{code} ({count})" for code, count in found)


def single_logs(size, seeds):
    header = "True saving", "Claimed", "Below the interval", "The most possible", "Serious doubts"
    begin_table(f"Means of {size} simulated logs", "Life", *header)
    for position, kind in enumerate(KINDS):
        tasks = (delayed(command_line_plan)(kind, [seeds, 5, position, one]) for one in range(size))
        plans, today = Parallel(-1)(tasks), kind.cost(kind.today)
        true = np.array([kind.saving(one["interval"] or np.inf) for one in plans]) / today
        claimed = np.array([[one["saving"], one["saving_interval"][0]] for one in plans]) / today
        below = np.mean(true < claimed[:, 1] - 0.01)
        figures = true.mean(), claimed[:, 0].mean(), below, kind.best_saving / today
        row(kind.name, *(f"{one:.1%}" for one in figures), counted(map(serious_codes, plans)))


def plant_plans(parts, seed):
    orders, register, end = tables(parts)
    work = {"kind": "work", "failed_value": "CM", "planned_value": "PM", "part": "part"}
    log = bm.MaintenanceLog(
        orders, "unit", "date", **work, register=register, installed="installed", as_of=end
    )
    return bm.plan_fleet(
        log, "part", **COSTS, current_interval="today", random_seed=seed, progressbar=False
    )


def one_plant(seed):
    """Shares of today's cost: the first headline and its truth, each round's, and the most."""
    quiet()
    rng = np.random.default_rng(seed)
    parts = [Part(f"p{i}", kind, rng).run(YEARS) for i, kind in enumerate(KINDS * COPIES)]
    found = []
    for _ in range(ROUNDS):
        plans = plant_plans(parts, seed[-1])
        true = {
            one.name: one.kind.positions * one.kind.saving(plans["interval"][one.name])
            for one in parts
        }
        if not found:
            sound = plans[~plans["serious_doubt"]]
            found = [sound["total_saving"].sum(), sum(true[name] for name in sound.index)]
        found.append(sum(true.values()))
        for part in parts:
            part.interval = plans["interval"][part.name]
            part.run(YEARS_A_ROUND)
    found.append(sum(one.kind.positions * one.kind.best_saving for one in parts))
    return np.array(found) / sum(
        one.kind.positions * one.kind.cost(one.kind.today) for one in parts
    )


def plants(size, seeds):
    found = np.array(Parallel(-1)(delayed(one_plant)([seeds, 6, one]) for one in range(size)))
    names = ["The first headline", "The truth of those plans"]
    names += [f"The true saving of round {one + 1}" for one in range(ROUNDS)]
    begin_table(f"{size} simulated plants", "Share of today's cost", "Mean", "Least", "Most")
    names += ["The most possible", "The headline less its truth"]
    for name, own in zip(names, [*found.T, found[:, 0] - found[:, 1]], strict=True):
        row(name, *(f"{one:.1%}" for one in (own.mean(), own.min(), own.max())))


def sound_kind(rng):
    """One Weibull, which wears or does not, under routine replacement at one or two years."""
    shape = 1 if rng.random() < 0.25 else rng.lognormal(np.log(2.5), 0.25)
    life = ((shape, rng.lognormal(np.log(1200), 0.5)),)
    return Kind("sound", life, today=rng.choice([365, 730]), positions=rng.choice([15, 30]))


def codes_of_sound_plant(seed):
    quiet()
    rng = np.random.default_rng(seed)
    plans = plant_plans(
        [Part(f"p{i}", sound_kind(rng), rng).run(YEARS) for i in range(12)], seed[-1]
    )
    serious = [(one.code, parts) for one, parts in plans.overview.doubts.items() if one.serious]
    return [{code for code, parts in serious if name in parts} for name in plans.index]


def sound_logs(size, seeds):
    kinds = [sound_kind(np.random.default_rng([seeds, 7, one])) for one in range(6 * size)]
    tasks = (delayed(command_line_plan)(kind, [seeds, 8, i]) for i, kind in enumerate(kinds))
    alone = [serious_codes(one) for one in Parallel(-1)(tasks)]
    tasks = (delayed(codes_of_sound_plant)([seeds, 9, one]) for one in range(size // 2))
    together = [own for plant in Parallel(-1)(tasks) for own in plant]
    begin_table("Sound simulated logs", "Route", "Parts", "With a serious doubt", "Codes")
    for name, codes in (("`bayesmaint plan`", alone), ("`plan_fleet` of 12", together)):
        row(name, len(codes), f"{np.mean([bool(one) for one in codes]):.1%}", counted(codes))


def changed_logs(size, seeds):
    before, after = (Kind("", ((3, scale),), today=730) for scale in (1000, 400))
    tasks = (delayed(command_line_plan)(before, [seeds, 11, one], after) for one in range(size))
    caught = np.mean(["life_changed" in serious_codes(one) for one in Parallel(-1)(tasks)])
    print(f"\nA life that fell to 40% two years ago is caught in {caught:.0%} of {size} logs.")


if __name__ == "__main__":
    options = study_options(__doc__, 50)
    single_logs(options.size, options.seeds)
    plants(max(options.size // 3, 1), options.seeds)
    sound_logs(options.size, options.seeds)
    changed_logs(options.size, options.seeds)
