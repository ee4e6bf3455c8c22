"""A loaded engagement: its plans, funding rules and inputs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from audit.basis.fields import within
from audit.basis.files import Files
from audit.census.census import Census, build_census
from audit.census.grid import read_grid
from audit.census.layout import COLUMNS
from audit.engagement.bundled import find_engagement
from audit.engagement.document import read_document
from audit.engagement.doubts import doubts
from audit.engagement.overrides import apply_overrides
from audit.engagement.plans import SECTIONS, build_plans, check_reach
from audit.engagement.settings import EngagementSettings
from audit.engagement.validation import validate
from audit.errors import nearest
from audit.funding.development import Funding
from audit.reconcile.comparison import with_plan_names
from audit.reconcile.reported import read_reported
from audit.tabular.figures import Figures
from audit.tabular.table import Source, read_table


class Engagement:
    """Reading it checks every setting, formula and rate table. `census` and `reported` replace its own."""

    def __init__(
        self,
        reference: str | os.PathLike[str],
        settings: Mapping[str, Any] | None = None,
        census: Source | None = None,
        reported: Source | None = None,
    ) -> None:
        self._census, self._reported = census, reported
        document = self._document = read_document(find_engagement(reference))
        overrides = apply_overrides(document, settings or {})
        self.settings = validate(EngagementSettings, document.data, document.locate, SECTIONS)
        self.name = document.file.resolve().parent.name
        given = [Path(source) for source in (census, reported) if isinstance(source, str | os.PathLike)]
        self.files = Files(paths={*document.files, *(path for path in given if path.is_file())})
        self.plans = build_plans(document, self.settings, self.files)
        self.files.notes += check_reach(overrides, self.plans, document)
        self.files.notes += doubts([tier for plan in self.plans.values() for tier in plan.tiers])
        self.funding = [self._funding(plan) for plan in self.settings.funding]

    @property
    def has_census(self) -> bool:
        return self._census is not None or bool(self.settings.census.file or self.settings.census.grids)

    def read_census(self) -> Census:
        settings, on = self.settings.census, self.settings.valuation_date
        locate = within(self._document.locate, "census")
        if not self.has_census:
            raise locate().error("There is no census.", "Set census.file, or give one with --census.")
        tables = []
        if self._census is not None:
            sheet = settings.sheet if locate("sheet").file == "--set" else None
            tables.append(read_table(self._census, COLUMNS, sheet=sheet, label="census frame"))
        else:
            if settings.file:
                path = self.files.find(settings.file, locate("file"))
                tables.append(read_table(path, COLUMNS, sheet=settings.sheet))
            for position, grid in enumerate(settings.grids):
                if grid.plan not in self.plans and (grid.plan or len(self.plans) > 1):
                    raise locate("grids", position, "plan").error(
                        "The grid must name one of the plans.", nearest(grid.plan or "", self.plans)
                    )
                path = self.files.find(grid.file, locate("grids", position, "file"))
                tables.append(
                    read_grid(path, grid, on, first_id=1 + sum(len(table.rows) for table in tables))
                )
        census = build_census(
            tables, {name: plan.tiers for name, plan in self.plans.items()}, on, settings.date_order
        )
        self.files.notes += census.notes
        return census

    def read_reported(self) -> tuple[Figures, str] | None:
        """The subject's figures and the name of their source, if there are any."""
        source = self._reported
        if source is None:
            if self.settings.reported is None:
                return None
            source = self.files.find(self.settings.reported.file, self._document.locate("reported", "file"))
        label = str(source) if isinstance(source, str | os.PathLike) else "reported frame"
        return with_plan_names(read_reported(source, label, self.files.notes), self.plans), label

    def _funding(self, plan: str) -> Funding:
        settings, locate = self.settings.funding[plan], within(self._document.locate, "funding", plan)
        if plan not in self.plans:
            raise locate().error(f"There is no plan '{plan}'.", nearest(plan, self.plans))
        rates = {tier.basis.settings.assumptions.interest for tier in self.plans[plan].tiers}
        if settings.interest is None and len(rates) > 1:
            raise locate().error("The plan's tiers have different interest rates.", "Set 'interest' here.")
        interest = rates.pop() if settings.interest is None else settings.interest
        return Funding(plan, settings, interest, self.settings.valuation_date.year, locate, self.files)
