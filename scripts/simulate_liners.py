"""Write datasets/liners_simulated.csv: the thickness of mill liners, from 50 mm when new."""

from pathlib import Path

import numpy as np
import pandas as pd

RATE, VOLATILITY, SPREAD, NEW, LIMIT = 0.004, 0.03, 0.25, 50, 20

rng, rows = np.random.default_rng(1), []
for number in range(1, 21):
    factor = 1 / rng.gamma(SPREAD**-2, SPREAD**2)
    hours, mm, now = 0, NEW, rng.uniform(1500, 7000)
    while hours < now:
        rows.append((f"L{number:02}", hours, round(mm, 2)))
        if mm <= LIMIT:
            break
        step = int(rng.integers(350, 700))
        hours += step
        mm -= factor * rng.gamma((RATE / VOLATILITY) ** 2 * step, VOLATILITY**2 / RATE)

table = pd.DataFrame(rows, columns=["liner", "hours", "mm"])
table.to_csv(Path(__file__).parent.parent / "datasets" / "liners_simulated.csv", index=False)
