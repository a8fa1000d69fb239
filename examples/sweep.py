"""Czechia's best risk levels for a risk budget. Give it a data folder, such as that of `alpaca demo`."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import alpaca

inputs = alpaca.open_folder(sys.argv[1] if len(sys.argv) > 1 else "demo")
with ThreadPoolExecutor(2) as threads:
    sweep = alpaca.sweep_risk_levels(
        inputs,
        "2025-10-01",
        "2025-11-30",
        risk1=np.arange(1, 13) / 20,
        risk3=np.arange(1, 21) / 1000,
        importer="CZ",
        executor=threads,
    )
print(f"{len(sweep.frontier)} of {len(sweep.points)} points are efficient.\n")
print(sweep.settings_block(risk_budget=0.005))
