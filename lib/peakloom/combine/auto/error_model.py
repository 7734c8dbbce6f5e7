"""How true partners differ in time, m/z and abundance, learnt from the probable matches."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from peakloom.combine.preparation import Side
from peakloom.numeric.curves import Warp, robust_curve
from peakloom.numeric.smoothing import gaussian_kernel, running_median, smooth

_FREEDOMS = (1.0, 1.4, 2.0, 2.8, 4.0, 6.0)
_MOST_FITTED = 20_000
_LEAST_COUNTED = 0.002
_BEND_STRETCHES, _PINNING_MATCHES = 20, 3  # It takes so many matches to pin the curve down.
# The most abundant ions may saturate the detector, which moves their m/z by tens of ppm.
SATURATION_QUANTILE, _SATURATED_SHARE, _SATURATION_PPM = 0.85, 0.03, 20.0
_LEAST_RT_SCALE, _LEAST_MZ_SCALE_DA = 1e-4, 2e-5  # the first as a share of the run


@dataclass(frozen=True)
class StudentT:
    scale: float
    freedom: float

    @classmethod
    def fit(cls, values: np.ndarray, weights: np.ndarray) -> "StudentT":
        """The likeliest of a few tail weights, for values that are already near unit size."""
        fits = []
        for freedom in _FREEDOMS:
            variance = 1.0
            for _ in range(6):
                pull = (freedom + 1) / (freedom + values**2 / variance)
                variance = max(float(np.average(pull * values**2, weights=weights)), 0.1)
            fits.append(cls(math.sqrt(variance), freedom))
        return max(fits, key=lambda fit: float(weights @ np.log(fit.density(values))))

    def density(self, values: np.ndarray) -> np.ndarray:
        freedom = self.freedom
        top = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(freedom * math.pi)
        return top / self.scale * (1 + (values / self.scale) ** 2 / freedom) ** (-(freedom + 1) / 2)

    def half_interval(self, level: float) -> float:
        return self.scale * float(stdtrit(self.freedom, 0.5 + level / 2))


def normal_scores(side: Side) -> np.ndarray:
    return ndtri(np.clip(side.quantile, 1e-4, 1 - 1e-4))


def local_scale(position: np.ndarray, error: np.ndarray, at: np.ndarray, least: float) -> np.ndarray:
    """The median size of the errors near each position."""
    order = np.argsort(position, kind="stable")
    half = int(np.clip(position.size // 60, 20, 100))
    size = np.log(np.maximum(running_median(np.abs(error[order]), min(half, position.size)), least))
    kernel = gaussian_kernel(half / 3)
    return np.exp(np.interp(at, position[order], smooth(size, kernel) / smooth(np.ones(size.size), kernel)))


class ErrorModel:
    """Fitted to pairs (i, j) with these probabilities. ``previous`` lends its error scales as weights."""

    rt_scale_s: np.ndarray

    def __init__(
        self, x: Side, y: Side, i: np.ndarray, j: np.ndarray, probability: np.ndarray, previous: "ErrorModel | None"
    ) -> None:
        self.x, self.y = x, y
        self.z_x, self.z_y = normal_scores(x), normal_scores(y)
        likely = np.flatnonzero(probability > 0.5)
        likely = likely[:: 1 + likely.size // _MOST_FITTED]
        self._fit_time(i[likely], j[likely], previous)
        self._fit_mz(i[likely], j[likely], previous)
        self._fit_abundance(i[likely], j[likely])
        # Doubtful pairs count too, by their probability; without them the tails would thin in every round.
        counted = np.flatnonzero(probability > _LEAST_COUNTED)
        counted = counted[:: 1 + counted.size // _MOST_FITTED]
        i, j, weights = i[counted], j[counted], probability[counted]
        self.rt_law = StudentT.fit(self.rt_error_s(i, j) / self.rt_scale_s[i], weights)
        self.mz_law = StudentT.fit(self.mz_error_ppm(i, j) / self.mz_scale_ppm(i, j), weights)
        if previous is None:  # Seeds are the tidiest of the true pairs.
            self.rt_law, self.mz_law = (StudentT(2 * law.scale, 1.4) for law in (self.rt_law, self.mz_law))

    def _fit_time(self, i: np.ndarray, j: np.ndarray, previous: "ErrorModel | None") -> None:
        time_x, time_y = self.x.rt_s[i], self.y.rt_s[j]
        weights = None if previous is None else previous.rt_scale_s[i] ** -2.0
        knots, values = robust_curve(time_x, time_y - time_x, weights, int(np.clip(i.size // 25, 12, 200)))
        # Past the last match the curve keeps its overall slope, so that times stay apart and in order.
        values = knots + values
        slope = max((values[-1] - values[0]) / (knots[-1] - knots[0]), 0.01)
        reach = max(np.ptp(self.x.rt_s), 1.0)
        first_step = min(reach, max(knots[0], 1e-3))
        knots = np.r_[knots[0] - first_step, knots, knots[-1] + reach]
        values = np.r_[values[0] - min(slope * first_step, max(values[0], 0)), values, values[-1] + slope * reach]
        self.warp = Warp.rising(knots, values, 0.01 * slope)
        self.projected_s = self.warp(self.x.rt_s)
        least = _LEAST_RT_SCALE * max(np.ptp(self.y.rt_s), 1.0)
        scale = local_scale(time_x, time_y - self.projected_s[i], knots, least)
        # A curve through few points passes closer to them than to the next one.
        scale *= 1 + 2 * knots.size / i.size
        scale[[0, -1]] += 0.1 * np.abs(values[[0, -1]] - values[[1, -2]])
        self.knot_scale_s = scale
        self.rt_scale_s = np.hypot(np.interp(self.x.rt_s, knots, scale), self._curve_doubt_s(np.sort(time_x)))

    def _curve_doubt_s(self, matched_s: np.ndarray) -> np.ndarray:
        """Between distant matches the curve may bend as much as it does elsewhere."""
        grid = np.linspace(matched_s[0], matched_s[-1], _BEND_STRETCHES + 1)
        slopes = np.diff(self.warp(grid)) / np.maximum(np.diff(grid), 1e-9)
        place = np.searchsorted(matched_s, self.x.rt_s)
        nearby = matched_s.take(place[:, None] + np.arange(-_PINNING_MATCHES, _PINNING_MATCHES), mode="clip")
        gap_s = np.sort(np.abs(nearby - self.x.rt_s[:, None]), axis=1)[:, _PINNING_MATCHES - 1]
        return np.mean(np.abs(np.diff(slopes))) * gap_s

    def _mz_terms(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        mass, z = np.log(self.x.mz[i] / 300), np.clip((self.z_x[i] + self.z_y[j]) / 2, -2.5, 2.5)
        return np.array([mass, z, mass**2, z**2])

    def _fit_mz(self, i: np.ndarray, j: np.ndarray, previous: "ErrorModel | None") -> None:
        mz = self.x.mz[i]
        difference = 1e6 * (self.y.mz[j] / mz - 1)
        weights = None if previous is None else previous.mz_scale_ppm(i, j) ** -2.0
        self.mz_offset = robust_curve(mz, difference, weights, 16)
        self.expected_mz = self.x.mz * (1 + 1e-6 * np.interp(self.x.mz, *self.mz_offset))
        size = np.abs(self.mz_error_ppm(i, j)) + 1e6 * _LEAST_MZ_SCALE_DA / mz
        terms, logs = self._mz_terms(i, j), np.log(size + 0.3 * np.median(size))
        centred = terms - terms.mean(axis=1, keepdims=True)
        # Seeds are all abundant, and say nothing of the trend; the ridge holds it back for few matches too.
        ridge = (1e9 if previous is None else 20) * np.eye(len(terms))
        self._mz_slopes = 1.4 * np.linalg.solve(centred @ centred.T + ridge, centred @ (logs - logs.mean()))
        self._mz_level = float(np.median(size / np.exp(self._mz_slopes @ terms)))

    def _fit_abundance(self, i: np.ndarray, j: np.ndarray) -> None:
        z_x, z_y = self.z_x[i], self.z_y[j]
        informative = i.size >= 30 and z_x.std() > 0.6 and z_y.std() > 0.6
        self._z_line = np.polyfit(z_x, z_y, 1) if informative else np.zeros(2)
        error = z_y - np.polyval(self._z_line, z_x)
        self._z_scale = local_scale(z_x, error, self.z_x, 0.05) if informative else None

    def rt_error_s(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.y.rt_s[j] - self.projected_s[i]

    def mz_error_ppm(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return 1e6 * (self.y.mz[j] / self.expected_mz[i] - 1)

    def mz_scale_ppm(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self._mz_level * np.exp(np.clip(self._mz_slopes @ self._mz_terms(i, j), -3, 3))

    @property
    def typical_mz_scale_ppm(self) -> float:
        return self._mz_level * self.mz_law.scale

    def rt_density(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.rt_law.density(self.rt_error_s(i, j) / self.rt_scale_s[i]) / self.rt_scale_s[i]

    def mz_density(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        scale = self.mz_scale_ppm(i, j)
        error = self.mz_error_ppm(i, j)
        saturated = _SATURATED_SHARE * (np.maximum(self.x.quantile[i], self.y.quantile[j]) > SATURATION_QUANTILE)
        wide = max(_SATURATION_PPM, 3 * self.typical_mz_scale_ppm)
        usual = self.mz_law.density(error / scale) / scale
        return (1 - saturated) * usual + saturated * StudentT(wide, 1.0).density(error)

    def abundance_ratio(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """How much likelier j's abundance is for i's partner than for any feature."""
        if self._z_scale is None:
            return np.ones(i.size)
        z, scale = self.z_y[j], 1.3 * self._z_scale[i]
        partner = StudentT(1.0, 4.0).density((z - np.polyval(self._z_line, self.z_x[i])) / scale) / scale
        return 0.98 * partner / StudentT(1.0, 30.0).density(z) + 0.02
