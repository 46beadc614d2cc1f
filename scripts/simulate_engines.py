"""Writes datasets/engines_simulated.csv: 30 engines whose repairs are imperfect (Kijima I)."""

from pathlib import Path

import numpy as np
import pandas as pd

SHAPE, SCALE, AGE_LEFT, OVERHAUL = 2.6, 6000, 0.4, 20_000

rng, rows = np.random.default_rng(1), []
for number in range(1, 31):
    engine, end = f"E-{number:02}", round(rng.uniform(8000, 32_000))
    hours, age, due = 0.0, 0.0, OVERHAUL
    while True:
        gap = SCALE * ((age / SCALE) ** SHAPE + rng.exponential()) ** (1 / SHAPE) - age
        if min(hours + gap, due) >= end:
            break
        if hours + gap < due:
            hours, age, work = hours + gap, age + AGE_LEFT * gap, "repair"
        else:
            hours, age, due, work = due, 0.0, due + OVERHAUL, "overhaul"
        rows.append((engine, round(hours), work))
    rows.append((engine, end, "reading"))
table = pd.DataFrame(rows, columns=["engine", "hours", "work"])
table.to_csv(Path(__file__).parents[1] / "datasets" / "engines_simulated.csv", index=False)
