"""How much heavier the common isotopes make an ion."""

import numpy as np

CARBON_13 = 1.003355
# What else a high-resolution instrument can tell from the 13C peaks: the mass added, and the share per atom.
OTHER_ISOTOPES = {
    "15N": (0.997035, 0.0037),
    "33S": (0.999388, 0.0079),
    "29Si": (0.999568, 0.051),
    "2H": (1.006277, 0.00012),
    "34S": (1.995796, 0.045),
    "30Si": (1.996844, 0.034),
    "37Cl": (1.997050, 0.32),
    "41K": (1.998119, 0.072),
    "18O": (2.004246, 0.0021),
}


def most_heavy_share(mass: np.ndarray) -> np.ndarray:
    """How tall the 13C peak can be beside the light one. Pure carbon gives 0.09% per Da; the rest is error."""
    return 0.1 + 1.2e-3 * mass
