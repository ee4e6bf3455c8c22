"""The formulas that are the same for every member and year."""

from collections.abc import Mapping
from contextlib import suppress

from audit.errors import InputError, Place
from audit.formula.functions import Value
from audit.formula.scope import Scope
from audit.formula.tree import Formula, Number


class Constants(Scope):
    """A scope with only the named formulas. Any other name is an error at `place`."""

    def __init__(self, formulas: Mapping[str, Formula], place: Place) -> None:
        super().__init__()
        self._formulas, self._place = formulas, place

    def resolve(self, name: str) -> Value:
        if name not in self._formulas:
            raise self._place.error(
                f"The number of years depends on '{name}'.",
                "Use a fixed number. To vary it, use tiers, or if(test, average_pay(3), average_pay(5)).",
            )
        return self.evaluate(self._formulas[name])


def constant_numbers(formulas: Mapping[str, Formula]) -> dict[str, float]:
    """The value of each formula that is a fixed number. The formulas must have been checked for circles."""
    scope, found = Constants(formulas, Place("")), {}
    for name, formula in formulas.items():
        if isinstance(formula.root, Number):
            found[name] = formula.root.value
        elif formula.names <= formulas.keys():
            with suppress(InputError):
                found[name] = float(scope.number(formula))
    return found
