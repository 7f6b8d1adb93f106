"""The models' figures, in the forms that a hand-written sampler wants."""

import math

import numpy as np

WTP = 20_000.0

# Medical: x5 and x14 are learned. These are x5, x14, x7 and x16, from four standard normals.
LINKED_MEAN = np.array([0.7, 0.8, 3.0, 3.0])
LINKED_FACTOR = np.array([0.1, 0.1, 0.5, 1.0])[:, None] * np.linalg.cholesky(0.6 + 0.4 * np.eye(4))
# x1 to x4, x6, x8 to x13, x15, and x17 to x19.
FREE_MEAN, FREE_SD = np.array(
    [
        [1000, 0.1, 5.2, 400, 0.3, 0.25, -0.1, 0.5, 1500, 0.08, 6.1, 0.3, 0.2, -0.1, 0.5],
        [1, 0.02, 1.0, 200, 0.1, 0.1, 0.02, 0.2, 1, 0.02, 1.0, 0.05, 0.05, 0.02, 0.2],
    ]
)

# Depression: CBT's two log odds ratios are learned. Means and standard deviations, and then the
# drug's mean, slope on CBT's, and remaining standard deviation.
CBT_RECOVERY, CBT_RELAPSE = (0.99, math.sqrt(0.22)), (-1.48, math.sqrt(0.14))
DRUG_RECOVERY = (1.33, 0.15 / 0.22, math.sqrt(0.20 - 0.15**2 / 0.22))
DRUG_RELAPSE = (-0.40, 0.05 / 0.14, math.sqrt(0.11 - 0.05**2 / 0.14))


def _beta(mean: float, variance: float) -> tuple[float, float]:
    size = mean * (1 - mean) / variance - 1
    return mean * size, (1 - mean) * size


def _lognormal(mean: float, variance: float) -> tuple[float, float]:
    square = math.log1p(variance / mean**2)
    return math.log(mean) - square / 2, math.sqrt(square)


# Chemotherapy: log_or is learned.
LOG_OR = (math.log(0.54), 0.3)
# p_side, p_hosp, p_die, rec_home, rec_hosp, u_well, u_home and u_hosp.
BETAS = (
    (53.0, 60.0),
    (44.0, 10.0),
    (9.0, 36.0),
    _beta(0.21, 0.03**2),
    _beta(0.03, 0.0065**2),
    _beta(0.98, 0.0008),
    _beta(0.7, 0.02),
    _beta(0.3, 0.03),
)
# c_home, c_hosp and c_death.
LOGNORMALS = (_lognormal(830, 150), _lognormal(2400, 1880), _lognormal(1710, 760))
RATE = (0.0475**2 / 0.001, 0.001 / 0.0475)  # shape and scale
