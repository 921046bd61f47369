"""The levels over which each paper tuned its heuristics, by model and method."""

LEVELS: dict[tuple[str, str], dict[str, tuple[float, ...]]] = {
    # Tables 2 and 3. Table 5 has other levels for the stall.
    ("backorder", "sa"): {
        "temperature": (850, 950, 1050),
        "cooling": (0.9, 0.95, 0.99),
        "inner": (50, 100, 150),
        "outer": (100, 200, 300),
    },
    ("backorder", "ga"): {
        "population": (100, 120, 140),
        "crossover": (0.6, 0.7, 0.8),
        "stall": (300, 750, 1000),
    },
    # Table 3.
    ("lost-sales", "sa"): {
        "temperature": (900, 1000, 1100),
        "cooling": (0.9, 0.95, 0.99),
        "outer": (15, 20, 25),
        "inner": (60, 65, 70),
    },
    ("lost-sales", "ga"): {
        "population": (90, 100, 110),
        "crossover": (0.65, 0.7, 0.75),
        "mutation": (0.1, 0.15, 0.2),
        "stall": (50, 55, 60),
    },
    # Table 3.
    ("disruption", "sa"): {
        "temperature": (1000, 1200),
        "final_temperature": (0.01, 0.03),
        "cooling": (0.9, 0.95),
        "inner": (60, 75),
        "outer": (15, 25),
    },
    # Tables 1 and 2.
    ("perishable", "ga"): {
        "population": (100, 150, 200),
        "mutation": (0.1, 0.2, 0.3),
        "crossover": (0.6, 0.7, 0.8),
        "pressure": (1, 2, 3),
        "generations": (100, 200, 300),
    },
    ("perishable", "ica"): {
        "countries": (100, 150, 200),
        "pressure": (1, 2, 3),
        "assimilation": (0.1, 0.2, 0.3),
        "revolution": (0.1, 0.2, 0.3),
        "revolution_share": (0.03, 0.04, 0.05),
        "colony_weight": (0.1, 0.2, 0.3),
        "empires": (10, 20, 30),
        "rounds": (100, 200, 300),
    },
    # Table 4.
    ("routing", "sa"): {
        "temperature": (1000, 1200, 1300),
        "cooling": (0.9, 0.95, 0.99),
        "inner": (20, 40, 60),
        "outer": (10, 20, 30),
    },
}
