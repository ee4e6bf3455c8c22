"""Resolves each plan and tier: the engagement's sections, then shared sets, the plan's, and the tier's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any, cast

from audit.basis.basis import BasisSettings, Tier, build_basis
from audit.basis.fields import KeyPath, within
from audit.basis.files import Files
from audit.basis.vocabulary import STATUSES
from audit.engagement.document import Document, join_key
from audit.engagement.settings import EngagementSettings, PlanSettings, SharedSettings, TierSettings
from audit.engagement.validation import validate
from audit.errors import Place, listing, nearest
from audit.formula.parser import parse
from audit.tabular.figures import TOTAL
from audit.tabular.text import plain_name

SECTIONS = tuple(BasisSettings.model_fields)


@dataclass(frozen=True)
class Layers:
    """The sections of the document that make up one basis, from the most general to the most particular."""

    document: Document
    prefixes: tuple[KeyPath, ...]

    def merged(self) -> dict[str, Any]:
        layers = (reduce(getitem, prefix, cast(Any, self.document.data)) for prefix in self.prefixes)
        return reduce(
            _overlay, ({name: layer[name] for name in SECTIONS if name in layer} for layer in layers)
        )

    def source(self, key: KeyPath) -> KeyPath:
        """The layer whose value for the key applies."""
        return max(
            reversed(self.prefixes), key=lambda prefix: self.document.depth((*prefix, *key)) - len(prefix)
        )

    def locate(self, *key: str | int) -> Place:
        return self.document.locate(*self.source(key), *key)


def _overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = {k for k in under.keys() & over.keys() if isinstance(under[k], dict) and isinstance(over[k], dict)}
    return under | over | {key: _overlay(under[key], over[key]) for key in both}


@dataclass(frozen=True)
class Plan:
    tiers: tuple[Tier, ...]
    layers: tuple[Layers, ...]
    other_liabilities: Mapping[str, float]


def build_plans(document: Document, settings: EngagementSettings, files: Files) -> dict[str, Plan]:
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
    tiers, stacks = [], []
    for tier in tuple(settings.tiers) or (None,):
        layers, when = Layers(document, prefixes), None
        if tier is not None:
            layers = Layers(document, (*prefixes, ("plans", name, "tiers", tier)))
            test = validate(TierSettings, settings.tiers[tier], within(locate, "tiers", tier), SECTIONS).when
            when = None if test is None else parse(test, locate("tiers", tier, "when"))
        resolved = validate(BasisSettings, layers.merged(), layers.locate)
        tiers.append(
            Tier(build_basis(name, tier, engagement.valuation_date, resolved, layers.locate, files), when)
        )
        stacks.append(layers)
    return Plan(tuple(tiers), tuple(stacks), settings.other_liabilities)


def check_reach(overrides: Sequence[KeyPath], plans: Mapping[str, Plan], document: Document) -> list[str]:
    """An override that a plan's or tier's own setting hides is noted, and refused if it reaches no one."""
    notes = []
    for override in overrides:
        hidden: dict[str, None] = {}
        reached = False
        for layers in (layers for plan in plans.values() for layers in plan.layers):
            for prefix in layers.prefixes:
                key = override[len(prefix) :]
                if override[: len(prefix)] == prefix and key and key[0] in SECTIONS:
                    source = layers.source(key)
                    reached |= source == prefix
                    hidden |= {join_key((*source, *key)): None} if source != prefix else {}
        if hidden and not reached:
            raise document.locate(*override).error(
                "This would change nothing, as every plan or tier has its own.",
                f"Set {listing(list(hidden))}.",
            )
        if hidden:
            notes.append(f"--set {join_key(override)} does not replace {listing(list(hidden))}.")
    return notes
