"""`bayesmaint init` and `bayesmaint run`."""

import argparse
from pathlib import Path
from typing import Any

from bayesmaint.base.display import as_text
from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import listing
from bayesmaint.base.writing import write_error
from bayesmaint.cli import flags, fleet, plant_file

_USUAL = "plant.toml"


def register(commands: Any) -> None:
    purpose = "guess how to read an export, and write that to plant.toml"
    parser = flags.add_command(
        commands, "init", purpose, "FILE [REGISTER]", "orders.csv assets.csv"
    )
    parser.set_defaults(run=init)
    parser.add_argument("file", metavar="FILE", help="the work orders, or a table of lives")
    parser.add_argument("register", nargs="?", metavar="REGISTER", help="one row for each unit")
    parser.add_argument("--output", default=_USUAL, metavar="OUT.toml", help=f"default: {_USUAL}")
    flags.add_reading(parser)

    purpose = "do what plant.toml says: plan every part, and write the plant's page"
    parser = flags.add_command(commands, "run", purpose, "[PLANT.toml]", "", "north/plant.toml")
    parser.set_defaults(run=run, reword=plant_file.as_keys)
    parser.add_argument("settings", nargs="?", default=_USUAL, metavar="PLANT.toml")


def init(options: argparse.Namespace) -> str:
    from bayesmaint.jobs.setup.entries import as_toml
    from bayesmaint.jobs.setup.guessing import guessed

    path = Path(options.output)
    refusal = f"{path} exists already, and is kept. Remove it, or give another name in --output."
    if path.exists():
        raise DataError(refusal)
    reading = flags.given(options, (*flags.READ_OPTIONS, "day_first"))
    entries, findings = guessed(options.file, options.register, path, reading)
    content = as_toml(entries, plant_file.as_keys).encode()
    try:
        with path.open("xb") as file:
            try:
                file.write(content)
                file.flush()
            except OSError:
                path.unlink()
                raise
    except FileExistsError:
        raise DataError(refusal) from None
    except OSError as error:
        raise write_error(str(path), error) from None
    step = "Check its guesses"
    if blank := [one.key for one in entries if one.is_blank]:
        step = f"Fill in {listing(blank)}, which the files do not settle, check the other guesses"
    command = "bayesmaint run" + ("" if options.output == _USUAL else f" {path}")
    return as_text(
        [*map(plant_file.as_keys, findings), f"Wrote {path}. {step}, and then: {command}"]
    )


def run(options: argparse.Namespace) -> str:
    path = Path(options.settings)
    vars(options).update(plant_file.options_of(path))
    return fleet.fleet(options)
