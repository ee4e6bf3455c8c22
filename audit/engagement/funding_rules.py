"""Resolves each plan's funding: the policies that it uses, and then its own section."""

from collections.abc import Mapping, Sequence

from pydantic import Field

from audit.basis.fields import Locate, Names, Settings, within
from audit.basis.files import Files
from audit.engagement.document import Document
from audit.engagement.layers import Layers
from audit.engagement.plans import Plan
from audit.engagement.settings import EngagementSettings
from audit.engagement.validation import validate
from audit.errors import nearest
from audit.funding.development import Rules
from audit.funding.doubts import funding_doubts
from audit.funding.rules import Funding
from audit.funding.settings import FundingSettings
from audit.tabular.figures import is_all_plans
from audit.tabular.numbers import parse_number

_KEYS = tuple(FundingSettings.model_fields)


class _Uses(Settings):
    uses: Names = Field(default_factory=list)


def build_rules(
    document: Document, engagement: EngagementSettings, plans: Mapping[str, Plan], files: Files
) -> tuple[Rules, list[Layers]]:
    """The rules, and the layers that each plan's came from."""
    own = ("uses", "plans")
    for name, policy in engagement.policies.items():
        validate(Settings, policy, within(document.locate, "policies", name), set(_KEYS) - set(own))
    funding, stacks, pooled, used = [], [], dict[str, str](), set[str]()
    for name, section in engagement.funding.items():
        locate = within(document.locate, "funding", name)
        uses = validate(_Uses, section, locate, [key for key in _KEYS if key != "uses"]).uses
        for policy_name in uses:
            if policy_name not in engagement.policies:
                fix = nearest(policy_name, engagement.policies)
                raise locate("uses").error(f"There is no [policies.{policy_name}].", fix)
        layers = Layers(document, (*(("policies", policy) for policy in uses), ("funding", name)), _KEYS)
        settings = validate(FundingSettings, layers.merged(), layers.locate)
        _check_plans(name, settings, plans, pooled, locate)
        rates = _rates(settings, layers, [plans[plan] for plan in settings.plans or [name]], locate)
        year, maturity = engagement.valuation_date.year, engagement.output.risk_measures
        funding.append(Funding(name, settings, rates, year, layers.locate, files, maturity))
        stacks.append(layers)
        used.update(uses)
    used.update(
        own.policy or "" for own in (engagement.forecast.plans.values() if engagement.forecast else ())
    )
    files.notes += (f"No plan uses [policies.{name}]." for name in engagement.policies if name not in used)
    files.notes += funding_doubts(funding)
    return Rules(funding, list(plans)), stacks


def policy_funding(
    document: Document,
    engagement: EngagementSettings,
    plans: Mapping[str, Plan],
    files: Files,
    name: str,
    policy: str,
) -> Funding:
    """A plan's funding by one policy alone. A group keeps its plans."""
    layers = Layers(document, (("policies", policy),), _KEYS)
    pooled = {key: value for key, value in engagement.funding.get(name, {}).items() if key == "plans"}
    settings = validate(FundingSettings, layers.merged() | pooled, layers.locate)
    rates = _rates(settings, layers, [plans[plan] for plan in settings.plans or [name]], layers.locate)
    return Funding(name, settings, rates, engagement.valuation_date.year, layers.locate, files)


def _rates(
    settings: FundingSettings, layers: Layers, plans: Sequence[Plan], locate: Locate
) -> tuple[float, float]:
    """The interest from the valuation date, and up to it. An override does not rewrite the past."""
    rates = {tier.basis.settings.assumptions.interest for plan in plans for tier in plan.tiers}
    if settings.interest is None and len(rates) > 1:
        raise locate().error("The plan's tiers have different interest rates.", "Set 'interest' here.")
    interest = rates.pop() if settings.interest is None else settings.interest
    first = plans[0].layers[plans[0].tiers[0].basis]
    written = layers.as_written("interest"), first.as_written("assumptions", "interest")
    candidates = (settings.prior_interest, *(parse_number(str(value)) for value in written), interest)
    return interest, next(rate for rate in candidates if rate is not None and abs(rate) < 1)


def _check_plans(
    name: str, settings: FundingSettings, plans: Mapping[str, Plan], pooled: dict[str, str], locate: Locate
) -> None:
    """`pooled` gains the name under which each plan is funded with others."""
    if not settings.plans and name not in plans:
        raise locate().error(f"There is no plan '{name}'.", nearest(name, plans))
    if settings.plans and (name in plans or is_all_plans(name)):
        raise locate("plans").error(f"The name '{name}' is already in use.", "Give the group another.")
    for plan in settings.plans:
        if plan not in plans:
            raise locate("plans").error(f"There is no plan '{plan}'.", nearest(plan, plans))
        if plan in pooled:
            raise locate("plans").error(f"{plan} is already part of {pooled[plan]}.", "List each plan once.")
        pooled[plan] = name
