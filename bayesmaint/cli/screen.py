"""`bayesmaint screen`."""

import argparse
import json
from typing import Any

import bayesmaint as bm
from bayesmaint.base.doubts import serious_first
from bayesmaint.cli import flags


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        "screen",
        "find which factors of a life test matter",
        "FILE --factors COL...",
        "runs.csv --factors heat load resin --time hours --failed status",
    )
    parser.set_defaults(run=screen)
    parser.add_argument("file", metavar="FILE", help="CSV, TSV or Excel, with one row for each run")
    parser.add_argument(
        "--factors", nargs="+", required=True, metavar="COL", help="C(COL) marks numbers as labels"
    )
    parser.add_argument("--box-cox", type=float, default=0, metavar="L", help="default: 0, the log")
    parser.add_argument(
        "--recipe", nargs="+", metavar="NAME=LEVEL", help="settings to compare with"
    )
    parser.add_argument("--fixed", nargs="+", metavar="NAME=LEVEL", help="settings to keep")
    parser.add_argument("--group", metavar="COL", help="the run, if each has several specimens")
    flags.add_lives(parser)
    flags.add_fitting(parser)
    flags.add_outputs(parser)


def screen(options: argparse.Namespace) -> str:
    flags.protect_inputs(options)
    flags.refuse(options, ("mode",), "with screen")
    chosen: dict[str, Any] = {
        name: flags.conditions(getattr(options, name)) or [None] for name in ("recipe", "fixed")
    }
    if any(len(settings) > 1 for settings in chosen.values()):
        raise bm.DataError("--recipe and --fixed each name a factor once.")
    lives = bm.Lifetimes(
        options.file, **flags.given(options, flags.LIFE_OPTIONS + flags.READ_OPTIONS)
    )
    factors = options.factors
    if len(factors) == 1 and "," in factors[0]:
        factors = [name.strip() for name in factors[0].split(",")]
    model = bm.EffectScreening(lives, factors, options.box_cox, group=options.group)
    idata = model.fit(**flags.fit_options(options))
    flags.save_fit(options, idata)
    found, text = bm.screening_summary(idata), ""
    try:
        best = bm.best_settings(idata, recipe=chosen["recipe"][0], fixed=chosen["fixed"][0], top=5)
    except bm.DataError as error:
        if options.recipe or options.fixed:
            raise
        # Too many settings to search: the screening itself still stands.
        best, text = None, flags.as_flags(str(error))
    written = flags.write_pages(options, idata)
    if not options.json:
        return f"{found}\n\n{text or best}{written}"
    tables = {
        "effects": found.effects,
        "factors": found.factors,
        "models": found.models,
        "best_settings": best,
    }
    doubts = serious_first([*found.warnings, *getattr(best, "warnings", ())])
    return json.dumps(
        {
            name: None
            if table is None
            else json.loads(table.reset_index().to_json(orient="records"))
            for name, table in tables.items()
        }
        | {"notes": list(dict.fromkeys([*found.notes, *getattr(best, "notes", [])]))}
        | {"doubts": [one.to_dict() for one in doubts]}
    )
