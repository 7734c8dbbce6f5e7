"""Entropy similarity (Li et al. 2021), as ms-entropy computes it."""

import ms_entropy
import numpy as np

FRAGMENT_TOL_DA, COARSE_FRAGMENT_TOL_DA = 0.02, 0.4
_PRECURSOR_GAP_DA = 1.6  # What is left of the precursor is the same for all compounds of its mass.
_NOISE_SHARE = 0.01


def cleaned(peaks: np.ndarray, precursor_mz: float, tol_da: float) -> np.ndarray:
    """Without precursor and noise, with no two peaks that could match the same one, and adding up to 1."""
    peaks = np.array(peaks[peaks[:, 0] <= precursor_mz - _PRECURSOR_GAP_DA], np.float32, order="C")
    if not len(peaks):
        return peaks
    return np.array(ms_entropy.clean_spectrum(peaks, noise_threshold=_NOISE_SHARE, min_ms2_difference_in_da=2 * tol_da))


def similarity(first: np.ndarray, second: np.ndarray, tol_da: float) -> float:
    """Of two cleaned spectra, from 0 to 1."""
    if not len(first) or not len(second):
        return 0.0
    # The library may weight its arguments in place.
    return min(ms_entropy.calculate_entropy_similarity(first.copy(), second.copy(), tol_da, -1, False), 1.0)


def matched_peaks(first: np.ndarray, second: np.ndarray, tol_da: float) -> int:
    mz = second[:, 0]
    return int(np.sum(np.searchsorted(mz, first[:, 0] + tol_da, "right") > np.searchsorted(mz, first[:, 0] - tol_da)))
