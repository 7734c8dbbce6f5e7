"""Settings of the calibration."""

from dataclasses import dataclass
from typing import Literal

from peakloom.model.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class CalibrationSettings(Settings):
    """From responses to concentrations. It is done whenever runs of the type standard have a concentration."""

    levels: str | None = setting(
        None, "A table of each target's own concentration in each standard and QC. Default: the sheet's, for all."
    )
    unit: str = setting("", "The unit of the concentrations, such as ng/mL. It is only a label.")
    model: Literal["auto", "linear", "quadratic"] = setting(
        "auto", "The curve's shape. 'auto' takes the simpler unless the other fits clearly better."
    )
    weights: Literal["auto", "1", "1/x", "1/x2", "1/x^2", "1/x²", 1] = setting(
        "auto", "The calibrators' weights. 'auto' chooses by the back-calculated errors."
    )

    @property
    def degrees(self) -> tuple[int, ...]:
        return {"auto": (1, 2), "linear": (1,), "quadratic": (2,)}[self.model]

    @property
    def powers(self) -> tuple[int, ...]:
        """Of 1/x."""
        return {"auto": (0, 1, 2), "1": (0,), "1/x": (1,)}.get(str(self.weights), (2,))
