"""What the pages share: images, tables, and the writing of a template."""

import base64
import hashlib
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesmaint.base.wording import figure_text
from bayesmaint.base.writing import PathLike, write_whole

_TABLE_ROWS = 30


def write_page(template: str, path: PathLike, **values: Any) -> Path:
    loader = jinja2.PackageLoader("bayesmaint.reports")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    # A page allows its own script by its hash, and so none that a user's text might hold.
    # A browser turns every line ending into a line feed before it takes that hash.
    script = re.sub(r"\r\n?", "\n", loader.get_source(templates, "sort.js")[0])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    templates.globals["sort_script"] = {"text": script, "digest": digest}
    page = templates.get_template(f"{template}.html.jinja").render(**values)
    write_whole(path, page.encode(errors="replace"))
    return Path(path).resolve()


def image(draw: Callable[..., Any], size: tuple[float, float] = (5.6, 4.1)) -> dict[str, str]:
    """What a function draws on the axes that it is given."""
    # Not through pyplot, which would open windows and show the figure in a notebook.
    figure = Figure(size, layout="constrained")
    title = draw(ax=figure.subplots()).get_title("left")
    return embedded(figure, title.replace(r"\$", "$"), dots_per_inch=120)


def embedded(figure: Figure, description: str, dots_per_inch: int = 94) -> dict[str, str]:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dots_per_inch, metadata={"Software": None})
    return {"alt": description, "data": base64.b64encode(buffer.getvalue()).decode()}


def table(title: str, frame: pd.DataFrame) -> dict[str, Any]:
    def text(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return "" if np.isnan(value) else "∞" if value == np.inf else figure_text(value, 4)

    shown = frame.head(_TABLE_ROWS)
    if len(shown) < len(frame):
        title += f" (the first {len(shown)} of {len(frame):,})"
    return {
        "title": title,
        "header": [frame.index.name or "", *frame.columns],
        "rows": [[text(value) for value in row] for row in shown.itertuples()],
    }
