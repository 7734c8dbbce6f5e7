"""Settings of the library search."""

from dataclasses import dataclass

from peakloom.model.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class Ms2Settings(Settings):
    """Suggesting names from fragment spectra. Spectra are linked and exported without any of these."""

    libraries: tuple[str, ...] = setting((), "Spectral libraries, as MSP or MGF files, gzipped or not.")
    min_score: float = setting(0.5, "Least entropy similarity for a name to be suggested.", gt=0, le=1)
    min_matched_peaks: int = setting(2, "Least number of fragments that both spectra must have.", ge=1)
    precursor_tol_da: float | None = setting(
        None,
        "How far an entry's precursor may lie from the feature. Default: 0.01, or 0.5 at unit resolution.",
        gt=0,
        le=5,
    )
    fragment_tol_da: float | None = setting(
        None, "How far two fragments may lie apart. Default: 0.02, or 0.4 for an ion trap's.", gt=0, le=5
    )
