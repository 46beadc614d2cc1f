"""Write docs/reference.md from the public names' own signatures and docstrings."""

import inspect
import re
from pathlib import Path
from typing import Any

import bayesmaint as bm

PAGE = Path(__file__).parent.parent / "docs" / "reference.md"
# By the folder that a name comes from.
SECTIONS = {
    "Reading data": ("records", "tables", "datasets"),
    "Models": ("models", "priors"),
    "Experts": ("elicitation", "distributions"),
    "Other sources, and saved fits": ("fits",),
    "Predictions and plans": ("decisions", "fleet"),
    "Checks and comparison": ("diagnostics",),
    "Plots and pages": ("plots", "reports"),
    "Errors and warnings": ("base",),
}
METHODS = {
    "FailureCounts": ("from_events",),
    "Lifetimes": ("from_warranty",),
    "MaintenanceLog": ("lifetimes", "counts", "in_service"),
    "datasets": ("load", "names"),
}
OPENING = """# Reference

Every public name. `scripts/write_reference.py` writes this page from the docstrings, and
`help()` gives each in full, with its arguments and an example.
"""


def call(name: str, thing: Any) -> str:
    text = str(inspect.getdoc(thing))
    is_result = "\nAttributes\n" in text and "\nParameters\n" not in text
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    if inspect.ismodule(thing) or is_result or is_error or hasattr(thing, "dist"):
        return name
    given = inspect.signature(thing).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given if one.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def entry(name: str, thing: Any, indent: str = "") -> str:
    summary = re.split(r"\n\n", str(inspect.getdoc(thing)))[0].replace("\n", " ")
    return f"{indent}- `{call(name, thing)}`<br>{summary}"


def page() -> str:
    things = {name: getattr(bm, name) for name in sorted(bm.__all__, key=str.casefold)}
    lines, listed = [OPENING], set()
    for title, folders in SECTIONS.items():
        lines.append(f"## {title}\n")
        for name, thing in things.items():
            if (
                getattr(thing, "__module__", getattr(thing, "__name__", "")).split(".")[1]
                in folders
            ):
                lines.append(entry(name, thing))
                lines += [entry(one, getattr(thing, one), "  ") for one in METHODS.get(name, ())]
                listed.add(name)
        if title == "Models":
            lines.append("- Each class that is a model has these methods:")
            methods = ("fit", "build", "adopt", "sample_prior", "sample_posterior_predictive")
            lines += [entry(one, getattr(bm.WeibullPH, one), "  ") for one in methods]
        lines.append("")
    if missing := set(things) - listed:
        raise ValueError(f"No section takes {sorted(missing)}.")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
