"""Resolves each plan and tier: the engagement's sections, then shared sets, the plan's, and the tier's.

What any of these sets under `statuses` comes after them all, in the same order.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from audit.basis.basis import Basis, BasisSettings, Tier, build_basis
from audit.basis.fields import KeyPath, Settings, within
from audit.basis.files import Files
from audit.basis.vocabulary import STATUSES
from audit.engagement.document import Document
from audit.engagement.layers import Layers
from audit.engagement.settings import EngagementSettings, PlanSettings, SharedSettings, TierSettings
from audit.engagement.validation import validate
from audit.errors import nearest
from audit.formula.parser import parse
from audit.tabular.figures import TOTAL
from audit.tabular.text import plain_name

SECTIONS = tuple(BasisSettings.model_fields)


@dataclass(frozen=True)
class Plan:
    """`layers` are those of each basis, and the first is the first tier's."""

    tiers: tuple[Tier, ...]
    layers: Mapping[Basis, Layers]
    other_liabilities: Mapping[str, float]


def build_plans(document: Document, settings: EngagementSettings, files: Files) -> dict[str, Plan]:
    if not settings.plans and not (settings.printed or settings.reported):
        raise document.locate("plans").error(
            "'plans' is not set.", "Add a section [plans.NAME] for each plan."
        )
    for name, shared in settings.shared.items():
        validate(SharedSettings, shared, within(document.locate, "shared", name), SECTIONS)
    return {name: _plan(name, document, settings, files) for name in settings.plans}


def _plan(name: str, document: Document, engagement: EngagementSettings, files: Files) -> Plan:
    locate = within(document.locate, "plans", name)
    settings = validate(PlanSettings, engagement.plans[name], locate, SECTIONS)
    for used in settings.uses:
        if used not in engagement.shared:
            raise locate("uses").error(f"There is no [shared.{used}].", nearest(used, engagement.shared))
    for segment in settings.other_liabilities:
        if segment != plain_name(segment) or segment in (*STATUSES, TOTAL):
            raise locate("other_liabilities", segment).error(
                f"'{segment}' cannot name a segment.", "Use lower-case words joined by _, and not a status."
            )
    prefixes: tuple[KeyPath, ...] = ((), *(("shared", used) for used in settings.uses), ("plans", name))
    tiers, stacks = [], dict[Basis, Layers]()

    def resolve(tier: str | None, layers: Layers) -> Basis:
        resolved = validate(BasisSettings, layers.merged(), layers.locate)
        basis = build_basis(name, tier, engagement.valuation_date, resolved, layers.locate, files)
        stacks[basis] = layers
        return basis

    for tier in tuple(settings.tiers) or (None,):
        layers, when = Layers(document, prefixes, SECTIONS), None
        if tier is not None:
            layers = Layers(document, (*prefixes, ("plans", name, "tiers", tier)), SECTIONS)
            test = validate(TierSettings, settings.tiers[tier], within(locate, "tiers", tier), SECTIONS).when
            when = None if test is None else parse(test, locate("tiers", tier, "when"))
        basis = resolve(tier, layers)
        by_status: dict[str, Basis] = {
            status: resolve(tier, own) for status in STATUSES if (own := _for_status(layers, status))
        }
        tiers.append(Tier(basis, when, by_status))
    return Plan(tuple(tiers), stacks, settings.other_liabilities)


def _for_status(layers: Layers, status: str) -> Layers | None:
    """The layers with those for one status on top, if it has any."""
    document = layers.document
    own = [key for prefix in layers.prefixes if (key := (*prefix, "statuses", status)) in document.origins]
    for key in own:
        validate(Settings, document.value(key), within(document.locate, *key), SECTIONS)
    return Layers(document, (*layers.prefixes, *own), SECTIONS) if own else None
