"""Notes on funding settings that are allowed, but are more likely slips."""

from collections.abc import Iterator, Sequence

from audit.formula.tree import Name, Text, walk
from audit.funding.rules import Funding
from audit.tabular.figures import TOTAL

# The asset methods that use each setting.
_ASSET_METHODS = {
    "years": ("phase_in",),
    "gains": ("phase_in", "graded"),
    "offsetting": ("phase_in", "graded"),
    "steps": ("graded",),
    "deviations": ("graded",),
    "share": ("expected_value",),
}
_WIDEST_RETURN = 0.6


def funding_doubts(plans: Sequence[Funding]) -> list[str]:
    notes = [note for funding in plans for check in (_unused, _inputs, _returns) for note in check(funding)]
    nodes = (node for funding in plans for formula in funding.formulas for node in walk(formula.root))
    quoted = {node.value for node in nodes if isinstance(node, Text)}
    used = {
        f.locate("inputs", name)
        for f in plans
        for name in (_names_used(f) | quoted) & f.settings.inputs.keys()
    }
    for funding in plans:
        places = (funding.locate("inputs", name) for name in funding.settings.inputs)
        notes += (f"{place}: no formula uses this input." for place in places if place not in used)
        notes += (
            f"{other.plan} has funding of its own, and is also part of {funding.plan}."
            for other in plans
            if other.plan in funding.settings.plans
        )
    return notes


def _names_used(funding: Funding) -> set[str]:
    nodes = (node for formula in funding.formulas for node in walk(formula.root))
    return {node.name for node in nodes if isinstance(node, Name)}


def _unused(funding: Funding) -> Iterator[str]:
    assets, amortization = funding.settings.assets, funding.settings.amortization
    idle = [
        key
        for key, methods in _ASSET_METHODS.items()
        if key in assets.model_fields_set and assets.method not in methods
    ]
    if assets.gains.keys() == {funding.year} and ("market_gain", TOTAL) in funding.assets:
        idle = [key for key in idle if key != "gains"]
    for key in idle:
        yield f"{funding.locate('assets', key)}: this is not used, as the method is {assets.method}."
    for key in ("payroll_growth", "membership_growth"):
        if amortization and amortization.method == "level_dollar" and getattr(amortization, key):
            yield f"{funding.locate('amortization', key)}: this is not used, as the method is level_dollar."


def _inputs(funding: Funding) -> Iterator[str]:
    for name, value in funding.settings.inputs.items():
        if name.endswith(("_rate", "_return")) and abs(value) > 1:
            place = funding.locate("inputs", name)
            yield f'{place}: this is read as {value:.0%}. If you mean {value:g}%, write "{value:g}%".'


def _returns(funding: Funding) -> Iterator[str]:
    for measure in ("market_return", "ava_return"):
        if abs(rate := funding.assets.get((measure, TOTAL), 0.0)) > _WIDEST_RETURN:
            yield f"{funding.locate('assets')}: {measure} comes to {rate:.0%}. Are all amounts in dollars?"
