"""Gets each scenario of a forecast ready: its funding rules, its law, and its members through the years."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

from audit.basis.fields import Locate, within
from audit.engagement.engagement import Engagement
from audit.engagement.funding_rules import policy_funding
from audit.engagement.layers import Layers
from audit.engagement.validation import validate
from audit.errors import nearest
from audit.funding.bases import Base
from audit.funding.development import Rules
from audit.funding.rules import Funding
from audit.simulation.closed_group import Horizon, closed_group
from audit.simulation.entrants import entrant_census
from audit.simulation.law import OLDEST, Law
from audit.simulation.law_settings import EligibilitySettings, LawSettings
from audit.simulation.outlook import Outlook, from_totals, level_liability, open_group
from audit.simulation.settings import ForecastSettings, FundSettings, ScenarioSettings
from audit.simulation.sheet import SheetRules
from audit.simulation.trials import Fund, base_segment
from audit.tabular.figures import TOTAL, Key
from audit.valuation.measures import TITLES

_LAW_KEYS = tuple(key for key in LawSettings.model_fields if key != "uses")


class Funds:
    """`projected` keeps each projection of a census, for another forecast on the same members and basis."""

    def __init__(self, engagement: Engagement, projected: dict[Hashable, Outlook]) -> None:
        self._engagement, self._projected = engagement, projected
        self.settings = engagement.settings.forecast or ForecastSettings()
        self._locate = within(engagement.locate, "forecast")
        self._laws = {name: read_law(engagement, name) for name in engagement.settings.gain_sharing}

    @cached_property
    def scenarios(self) -> dict[str, ScenarioSettings]:
        """Each with its plan. Without any, each plan that can be forecast is one."""
        engagement, settings = self._engagement, self.settings
        known = [*engagement.plans, *engagement.rules.pools]
        for name in settings.plans:
            if name not in known:
                raise self._locate("plans", name).error(f"There is no plan '{name}'.", nearest(name, known))
        plans = list(settings.plans) or [funding.plan for funding in engagement.rules.funding]
        if not plans:
            raise engagement.locate("funding").error(
                "There are no funding rules to forecast.",
                "Add [funding.PLAN], with its assets and cost_method.",
            )
        if not settings.scenarios and self._laws:
            raise self._locate().error(
                "No scenario says which law of gain sharing to use.",
                f'Add [forecast.scenarios.NAME] with gain_sharing = "{next(iter(self._laws))}".',
            )
        found = dict(settings.scenarios) or {plan: ScenarioSettings(plan=plan) for plan in plans}
        for name, scenario in found.items():
            locate = within(self._locate, "scenarios", name)
            if scenario.plan is None and len(plans) > 1:
                raise locate().error("'plan' is not set.", nearest("", plans))
            found[name] = scenario.model_copy(update={"plan": scenario.plan or plans[0]})
            others = [other for other in found if other != name]
            for key, valid in (("plan", known), ("gain_sharing", list(self._laws)), ("against", others)):
                if (value := getattr(scenario, key)) is not None and value not in valid:
                    raise locate(key).error(
                        f"There is no other '{value}' to use here.", nearest(value, valid)
                    )
        return found

    def fund(self, scenario: ScenarioSettings) -> Fund:
        name, law = str(scenario.plan), self._laws.get(scenario.gain_sharing or "")
        settings, locate = self.settings.plans.get(name, FundSettings()), within(self._locate, "plans", name)
        funding = self._funding(name, settings, locate)
        rules = SheetRules(funding, settings, locate)
        self._check(funding, settings, locate)
        if settings.totals:
            outlook = from_totals(
                settings.totals, funding.interest, self.settings.years, within(locate, "totals")
            )
        else:
            eligibility = law.settings.eligibility if law else EligibilitySettings()
            outlook = self._members(funding, settings, eligibility, within(locate, "workforce"))
        bases = self._bases(funding, outlook)
        for base in law.settings.pay_down if law else ():
            assert law is not None
            names = [base.segment.removeprefix("bases/") for base in funding.bases]
            if not funding.settings.amortization or (
                base != OLDEST and base_segment(base) not in map(base_segment, names)
            ):
                fix = nearest(base, [*names, OLDEST]) if funding.settings.amortization else "Take this out."
                raise law.locate("pay_down", base).error(f"{name} has no such base to pay down.", fix)
        return Fund(settings, rules, bases, outlook, law, self.settings.inflation)

    def _check(self, funding: Funding, settings: FundSettings, locate: Locate) -> None:
        notes = self._engagement.files.notes
        if settings.account > funding.assets["market_value", TOTAL]:
            raise locate("account").error(
                "This is more than the market value, which holds it.", "Correct it."
            )
        if settings.totals and "workforce" in settings.model_fields_set:
            raise locate("workforce").error("Totals have no members.", "Take it out, and use payroll_growth.")
        if settings.totals and not 0.01 < settings.totals.payroll / settings.totals.liability < 100:
            notes.append(
                f"{locate('totals', 'payroll')}: this is far from the liability. Are both in dollars?"
            )
        if funding.settings.frozen_liability and "frozen_liability" not in settings.replace:
            notes.append(
                f"{funding.locate('frozen_liability')}: the forecast works this in every year. For it to "
                "be paid off, list it as a base, or give it another formula under 'replace'."
            )

    def _funding(self, name: str, settings: FundSettings, locate: Locate) -> Funding:
        engagement = self._engagement
        funding = next((own for own in engagement.rules.funding if own.plan == name), None)
        if settings.policy is not None:
            if settings.policy not in engagement.settings.policies:
                fix = nearest(settings.policy, engagement.settings.policies)
                raise locate("policy").error(f"There is no [policies.{settings.policy}].", fix)
            funding = policy_funding(
                engagement.document,
                engagement.settings,
                engagement.plans,
                engagement.files,
                name,
                settings.policy,
            )
        if funding is None:
            raise locate().error(
                f"{name} has no funding rules.", f"Add [funding.{name}], or set 'policy' here."
            )
        if not funding.assets:
            raise funding.locate("assets").error(
                f"A forecast of {name} needs its assets.", "Set market_value under its assets."
            )
        return funding

    def _members(
        self, funding: Funding, settings: FundSettings, eligibility: EligibilitySettings, locate: Locate
    ) -> Outlook:
        engagement, workforce = self._engagement, settings.workforce
        plans = {name: engagement.plans[name] for name in funding.settings.plans or [funding.plan]}
        inflation = self.settings.inflation if eligibility.benefit_limit else 0.0
        horizon = Horizon(self.settings.years, funding.interest, eligibility, inflation)
        key: Hashable = (funding.plan, horizon)
        if key not in self._projected:
            census = engagement.censuses.to_value() if engagement.censuses.any else None
            if census is None or not any(group.basis.plan in plans for group in census.groups):
                raise locate().error(
                    f"{funding.plan} has no members to project.",
                    f"Give a census, or published totals under [forecast.plans.{funding.plan}.totals].",
                )
            others = sum(sum(plan.other_liabilities.values()) for plan in plans.values())
            level = level_liability(others, funding.interest, horizon.years)
            self._projected[key] = closed_group(census, plans, horizon) + level
        present = self._projected[key]
        if workforce.closed or not present.series["actives"][0]:
            return present
        amortization = funding.settings.amortization
        wages = workforce.wage_growth
        if wages is None and (wages := amortization.payroll_growth if amortization else None) is None:
            raise locate().error(
                "The growth in new members' pay is not known.",
                f"Set forecast.plans.{funding.plan}.workforce.wage_growth, or closed = true.",
            )
        key = (key, workforce.entrants, workforce.recent_service, workforce.open_tier)
        if key not in self._projected:
            tiers, on = {name: plan.tiers for name, plan in plans.items()}, engagement.settings.valuation_date
            entrants = entrant_census(
                engagement.censuses.to_value(), tiers, workforce, on, locate, engagement.files
            )
            self._projected[key] = closed_group(entrants, plans, horizon)
        return open_group(present, self._projected[key], workforce.growth, wages)

    def _bases(self, funding: Funding, outlook: Outlook) -> list[Base]:
        """The listed bases, after any gains that were applied up to the valuation date."""
        if not funding.bases:
            return []
        given = {
            Key(funding.plan, m): float(values[0]) for m, values in outlook.series.items() if m in TITLES
        }
        rules: Rules = replace(self._engagement.rules, funding=[funding])
        ledger = rules.develop(given, "the forecast", lenient=True).ledgers.get(funding.plan)
        if ledger is None:
            raise funding.locate("amortization", "gains_applied").error(
                "A gain here needs a figure that the forecast does not have.", "Give it as an amount."
            )
        return ledger.bases


def read_law(engagement: Engagement, name: str) -> Law:
    sections = tuple(("gain_sharing", one) for one in _lineage(engagement, name, ()))
    layers = Layers(engagement.document, sections, _LAW_KEYS)
    return Law(validate(LawSettings, layers.merged(), layers.locate), layers.locate)


def _lineage(engagement: Engagement, name: str, passed: tuple[str, ...]) -> list[str]:
    """The laws that one starts from, the most general first, and then itself."""
    laws, locate = engagement.settings.gain_sharing, within(engagement.locate, "gain_sharing", name)
    lineage = []
    for used in validate(LawSettings, laws[name], locate).uses:
        if used not in laws or used in (*passed, name):
            fix = nearest(used, (other for other in laws if other not in (*passed, name)))
            raise locate("uses").error(f"'{used}' is not another law, or leads back to this one.", fix)
        lineage += _lineage(engagement, used, (*passed, name))
    return list(dict.fromkeys([*lineage, name]))
