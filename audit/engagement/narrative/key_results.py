"""The report's first exhibit: the figures that a board asks for."""

from audit.engagement.narrative.dossier import Dossier
from audit.reconcile.comparison import Pair, Pairs, summed
from audit.reconcile.layout import section
from audit.reconcile.titles import measure_title
from audit.tabular.exhibit import Exhibit
from audit.tabular.figures import ALL_PLANS, Key, is_all_plans
from audit.valuation.groups import Grouping
from audit.valuation.measures import LIABILITIES, NORMAL_COSTS

_FUNDED = ("ava", "uaal")


def key_results(dossier: Dossier) -> list[Exhibit]:
    """For all plans together, with one accrued liability and one normal cost, and then each employer rate."""
    worked, compared = dossier.worked, dossier.compared
    theirs, ours = (side.figures if side else {} for side in (worked.theirs, worked.ours))
    every = {key: Pair(theirs.get(key), ours.get(key)) for key in ours or theirs}
    plans = dict.fromkeys(key.plan for key in (*compared, *every))
    everyone = next((plan for plan in plans if is_all_plans(plan) or len(plans) == 1), ALL_PLANS)
    pools, funding = dossier.engagement.rules.pools, dossier.engagement.rules.funding
    sources = [(pairs, Grouping(pairs, pools)) for pairs in (compared, every)]

    def total(measure: str, pairs: Pairs, grouping: Grouping) -> Pair | None:
        funded = [Key(plan.plan, measure) for plan in funding] if measure in _FUNDED else []
        parts = grouping.addends(Key(everyone, measure)) or funded
        return summed(pairs[part] for part in parts) if all(part in pairs for part in parts) else None

    # Those of the plan's own cost method come first.
    used = {name for plan in funding for line in plan.standard for name in line.formula.names}
    accrued, normal = (
        sorted(names, key=lambda name: name not in used) for names in (LIABILITIES[1:], NORMAL_COSTS)
    )
    totals: dict[str, Pair] = {}
    for kind in (["count"], ["pvfb"], accrued, normal, *zip(_FUNDED), ["funded_ratio"]):
        found = ((name, pair) for source in sources for name in kind if (pair := total(name, *source)))
        totals |= dict(filter(None, [next(found, None)]))
    layout = dossier.pairing.layout.for_liabilities(
        max((abs(p.auditor or p.subject or 0) for p in totals.values()), default=0)
    )
    rows = [
        r for name, pair in totals.items() for r in layout.row(measure_title(name), Key(everyone, name), pair)
    ]
    pairs = every | dict(compared)
    keys = [key for key in dossier.pairing.labels if key.measure.endswith("employer_rate") and key in pairs]
    rates = {key: key.plan for key in keys if key.measure == "employer_rate"}
    if len(plans) == 1 or not rates:
        rates = {key: dossier.title(key) for key in keys}
    lines = [row for key, label in rates.items() for row in layout.row(label, key, pairs[key])]
    rows += section("Employer rates", lines) if len(plans) > 1 else lines
    untested = any(pair.tolerance is None for pair in (*totals.values(), *(pairs[key] for key in rates)))
    note = (
        f"A line with no check was not tested: it has no tolerance, or {dossier.subject} did not "
        "state it, and it is added up or worked from their other figures."
    )
    return layout.exhibit(
        "Key results" + ", all plans" * (len(plans) > 1), rows, [note] * bool(layout.subject and untested)
    )
