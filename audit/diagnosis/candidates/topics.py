"""The topic of a formula or a table, which follows from where it is used."""

from collections import defaultdict
from collections.abc import Iterable

from audit.basis.basis import BasisSettings, formula_texts
from audit.diagnosis.candidates.makers import tree
from audit.diagnosis.changes import SettingKey
from audit.formula.tree import Name, walk

# Of a name's several uses, the first here gives its topic.
_USES = {
    "pay growth": "pay_growth",
    "increase": "cola",
    "continuation": "survivors",
    "benefit": "benefit_formula",
    "first increase": "cola",
    "spouse's benefit": "survivors",
    "death": "mortality",
    "decrement or election": "decrement_rates",
}
_ANNUITY_USES = {"cola": "increase", "cola_start_age": "first increase", "survivor_fraction": "continuation"}


class Topics:
    def __init__(self, every: Iterable[BasisSettings]) -> None:
        self._uses: dict[SettingKey, set[str]] = defaultdict(set)
        for settings in every:
            for key, text in formula_texts(settings):
                if key[0] != "formulas":
                    own = tuple(map(str, key))
                    self._spread(settings, own, text, _use(settings, own))

    def __getitem__(self, key: SettingKey) -> str:
        return next((topic for use, topic in _USES.items() if use in self._uses[key]), "benefit_formula")

    def is_assumption(self, key: SettingKey) -> bool:
        uses = self._uses[key]
        return "benefit" not in uses and not uses.isdisjoint(("pay growth", "death", "decrement or election"))

    def _spread(self, settings: BasisSettings, key: SettingKey, text: str, use: str) -> None:
        waiting, seen = [text], set[str]()
        self._uses[key].add(use)
        while waiting:
            for name in {node.name for node in walk(tree(waiting.pop())) if isinstance(node, Name)} - seen:
                seen.add(name)
                self._uses["tables" if name in settings.tables else "formulas", name].add(use)
                waiting += [settings.formulas[name]] if name in settings.formulas else []


def is_for_survivors(settings: BasisSettings, benefit: str) -> bool:
    own = settings.benefits[benefit]
    form = settings.annuities.get(own.paid_as)
    return own.on == ["survivor"] or (form is not None and (form.payee == "spouse" or own.on == ["death"]))


def _use(settings: BasisSettings, key: SettingKey) -> str:
    match key:
        case ("assumptions", "pay_growth"):
            return "pay growth"
        case ("decrements", "death", "rate"):
            return "death"
        case ("decrements", _, "rate" | "duty_share"):
            return "decrement or election"
        case ("annuities", _, field):
            return _ANNUITY_USES.get(field, "benefit")
        case ("benefits", name, "share" | "amount" | "load") if is_for_survivors(settings, name):
            return "spouse's benefit"
        case ("benefits", _, "share"):
            return "decrement or election"
    return "benefit"
