"""A loaded engagement: its plans, funding rules and inputs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from audit.basis.fields import within
from audit.basis.files import Files
from audit.basis.source import for_another_file
from audit.engagement.bundled import find_engagement
from audit.engagement.censuses import Censuses
from audit.engagement.document import read_document
from audit.engagement.doubts import doubts
from audit.engagement.overrides import apply_overrides
from audit.engagement.plans import SECTIONS, build_plans, check_reach
from audit.engagement.settings import EngagementSettings
from audit.engagement.validation import validate
from audit.errors import nearest
from audit.funding.development import Funding
from audit.reconcile.comparison import with_plan_names
from audit.reconcile.reported import ReportedSettings, read_reported
from audit.tabular.figures import Figures
from audit.tabular.mask import load_mask
from audit.tabular.table import Source


class Engagement:
    """Reading it checks every setting, formula and rate table. Inputs that are given replace its own."""

    def __init__(
        self,
        reference: str | os.PathLike[str],
        settings: Mapping[str, Any] | None = None,
        *,
        census: Source | None = None,
        raw: Source | None = None,
        prior: Source | None = None,
        reported: Source | None = None,
        mask_ids: bool = False,
    ) -> None:
        self._reported = reported
        document = read_document(find_engagement(reference))
        overrides = apply_overrides(document, settings or {})
        self.settings = validate(EngagementSettings, document.data, document.locate, SECTIONS)
        self.locate, self.folder = document.locate, document.file.parent
        self.name = document.file.resolve().parent.name
        given = {"processed": _listed(census), "raw": _listed(raw), "prior": _listed(prior)}
        sources = [reported, *(source for several in given.values() for source in several)]
        paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
        self.files = Files(paths={*document.files, *(path for path in paths if path.is_file())})
        self.mask = load_mask(self.files.notes) if mask_ids else None
        self.plans = build_plans(document, self.settings, self.files)
        self.files.notes += check_reach(overrides, self.plans, document)
        self.files.notes += doubts([tier for plan in self.plans.values() for tier in plan.tiers])
        self.funding = [self._funding(plan) for plan in self.settings.funding]
        tiers = {name: plan.tiers for name, plan in self.plans.items()}
        self.censuses = Censuses(self.settings, self.locate, tiers, self.files, given, self.mask)

    def read_reported(self) -> tuple[Figures, str] | None:
        """The subject's figures and the name of their source, if there are any."""
        source, settings, locate = self._reported, self.settings.reported, within(self.locate, "reported")
        if source is None:
            if settings is None:
                return None
            if settings.file is None:
                raise locate().error("'reported.file' is not set.", "Add it, or give one with --reported.")
            source = self.files.find(settings.file, locate("file"))
        elif settings:
            settings = for_another_file(settings, locate)
        label = str(source) if isinstance(source, str | os.PathLike) else "reported frame"
        figures = read_reported(
            source, label, self.files.notes, settings or ReportedSettings(), locate, self.mask
        )
        return with_plan_names(figures, self.plans), label

    def _funding(self, plan: str) -> Funding:
        settings, locate = self.settings.funding[plan], within(self.locate, "funding", plan)
        if plan not in self.plans:
            raise locate().error(f"There is no plan '{plan}'.", nearest(plan, self.plans))
        rates = {tier.basis.settings.assumptions.interest for tier in self.plans[plan].tiers}
        if settings.interest is None and len(rates) > 1:
            raise locate().error("The plan's tiers have different interest rates.", "Set 'interest' here.")
        interest = rates.pop() if settings.interest is None else settings.interest
        return Funding(plan, settings, interest, self.settings.valuation_date.year, locate, self.files)


def _listed(source: Source | None) -> list[Source]:
    return [] if source is None else list(source) if isinstance(source, list | tuple) else [source]
