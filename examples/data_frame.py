"""From a pandas DataFrame to a pooled matrix, a path model and a figure. The studies are made up.

python examples/data_frame.py
"""

import matplotlib.pyplot as plt
import pandas as pd

import metapoly as mp

studies = pd.DataFrame(
    {
        "study": ["Alder", "Birch", "Cedar", "Damson", "Elm", "Fir", "Gorse", "Hazel"],
        "mean_age": [21, 44, 35, 58, 29, 63, 40, 51],
        "n": [212, 148, 340, 96, 265, 180, 420, 305],
        "r_stress_sleep": [0.30, 0.35, 0.26, 0.47, 0.22, 0.51, 0.41, 0.37],
        "r_stress_mood": [0.38, 0.18, 0.33, 0.41, None, 0.34, 0.29, 0.21],
        "r_sleep_mood": [0.44, 0.43, 0.37, None, 0.55, 0.40, 0.51, 0.46],
    }
)
review = mp.load(studies, correlations=["r_stress_sleep", "r_stress_mood", "r_sleep_mood"])

# The matrix, and the paths: in a notebook, each of these results shows as a table.
found = mp.analyze(review, paths=["sleep ~ stress", "mood ~ sleep + stress"])
print(found.matrix.rho.round(2))
print(found.paths.to_frame().round(3))

# One pair's own review, by name, and what its regression predicts.
pair = mp.analyze_each(review, "variables", regress="mean_age")["stress", "sleep"]
print(pair.regression.predict({"mean_age": [25, 60]}).round(2))

# Figures go on axes of your own.
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
found.path_diagram(ax=left)
pair.bubble(ax=right)
figure.savefig("paths.png", dpi=150)
