"""What the user adds to the ion forms and elements."""

from dataclasses import dataclass

from peakloom.model.errors import InputError
from peakloom.model.ions import parse_adduct
from peakloom.model.settings import Settings, setting

VALENCES = {"N": 3, "O": 2, "S": 2, "P": 3, "F": 1, "Cl": 1, "Br": 1, "I": 1, "Si": 4, "Se": 2, "B": 3, "As": 3}


@dataclass(frozen=True, kw_only=True)
class CompoundSettings(Settings):
    """Gathering ions into compounds. These add to the usual ion forms and elements."""

    adducts: tuple[str, ...] = setting((), "Ion forms to expect, written like '[M+Li]+'.")
    losses: tuple[str, ...] = setting((), "Neutral losses to expect, as formulas.")
    elements: tuple[str, ...] = setting((), "Elements to expect in formulas: F, Cl, Br, I, Si, Se, B or As.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for adduct in self.adducts:
            parse_adduct(adduct)
        for loss in self.losses:
            try:
                parse_adduct(f"[M+H-{loss}]+")
            except InputError:
                raise InputError(f"The loss {loss!r} is no formula. Write it like C6H10O5.") from None
        for element in self.elements:
            if element not in (*VALENCES, "C", "H"):
                raise InputError(f"Formulas cannot have the element {element!r}. Choose from {', '.join(VALENCES)}.")
