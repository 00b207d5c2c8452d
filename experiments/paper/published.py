"""Figures from Polnik et al., "Scheduling of space to ground quantum key distribution".

EPJ Quantum Technology 7:3 (2020), CC BY 4.0. Key counts are weekly, at the 99% service level.
"""

CITATION = (
    "Polnik et al., Scheduling of space to ground quantum key distribution, EPJ Quantum Technology 7:3 (2020)"
)

KEY_BITS = 128
"""The text says 256, but the authors' table of rates and Tables 2 to 4 count keys of this size."""

BEST_RAAN_DEG = 109.5

# fmt: off
_TABLE_2_KEYS = (
    5851, 5446, 5053, 4637, 4346, 4102, 3918, 3843, 3898, 4063, 4299, 4641, 5097,
    5631, 6236, 6869, 7478, 8025, 8229, 8327, 8068, 7785, 7518, 6920, 6472, 5993,
)
TABLE_2 = {90.5 + k: keys for k, keys in enumerate(_TABLE_2_KEYS)}
"""London's keys by the initial RAAN."""

TABLE_3 = {
    "Thurso": 211, "Glasgow": 2224, "Belfast": 1695, "York": 423, "Manchester": 2076,
    "Birmingham": 3517, "Cambridge": 635, "Ipswich": 339, "London": 8327, "Bristol": 1737,
}
"""Each station's keys at the best RAAN."""

TABLE_4 = {
    0.352: 7364, 0.360: 7531, 0.371: 7760, 0.377: 7919, 0.382: 7984,
    0.392: 8259, 0.400: 8385, 0.412: 8615, 0.421: 8943, 0.424: 9048,
}
"""London's keys by its perturbed weight."""
# fmt: on

SOLVES = 216
MEAN_ROOT_GAP, WORST_ROOT_GAP = 0.0100, 0.0184
SOLVE_TIME = "2 to 43 min on 8 cores"

LONDON_WINDOW_S = (67, 403)
"""The shortest and the longest."""
KEY_CORRELATION = (0.27, 0.77)
"""The range over pairs of stations in Figure 13."""
