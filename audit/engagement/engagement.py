"""A loaded engagement: its plans, funding rules and inputs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from audit.basis.fields import KeyPath, within
from audit.basis.files import Files
from audit.basis.source import for_another_file
from audit.engagement.bundled import find_engagement
from audit.engagement.censuses import Censuses
from audit.engagement.document import Document, read_document
from audit.engagement.doubts import doubts
from audit.engagement.funding_rules import build_rules
from audit.engagement.layers import check_reach
from audit.engagement.overrides import apply_overrides
from audit.engagement.plans import SECTIONS, build_plans
from audit.engagement.settings import EngagementSettings
from audit.engagement.validation import validate
from audit.errors import listing
from audit.printed.tables import PrintedFile, column_figures, find_column, read_printed
from audit.reconcile.accepted import Accepted
from audit.reconcile.reported import SCALES, ReportedSettings, read_reported
from audit.reconcile.rule_files import read_accepted
from audit.tabular.figures import Figures
from audit.tabular.mask import load_mask
from audit.tabular.table import Source


@dataclass(frozen=True, eq=False)
class Given:
    """One side's figures, and their `source` for messages.

    `column` is theirs in a tie-out. `unit` is that of their file, or None for the printed tables.
    `lives` are their members, if the file lists them.
    """

    figures: Figures
    source: str
    column: str
    unit: float | None
    lives: pl.DataFrame | None = None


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
        document: Document | None = None,
        as_processed: bool = False,
    ) -> None:
        self._reported, self._as_processed = reported, as_processed
        self._arguments = (reference, settings or {}, census, raw)
        self.overrides: list[KeyPath] = []
        if document is None:
            document = read_document(find_engagement(reference))
            self.overrides = apply_overrides(document, settings or {})
        self.document = document
        self.settings = validate(EngagementSettings, document.data, document.locate, SECTIONS)
        self.locate, self.folder = document.locate, document.file.parent
        self.name = document.file.resolve().parent.name
        given = {"processed": _listed(census), "raw": _listed(raw), "prior": _listed(prior)}
        sources = [reported, *(source for several in given.values() for source in several)]
        paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
        # The tables that were given in place of the engagement's own, by the name of their argument.
        self.given = given | {"reported": [] if reported is None else [reported]}
        self.files = Files(paths={*document.files, *(path for path in paths if path.is_file())})
        self.mask = load_mask(self.files.notes) if mask_ids else None
        self.plans = build_plans(document, self.settings, self.files)
        self.rules, stacks = build_rules(document, self.settings, self.plans, self.files)
        stacks += (layers for plan in self.plans.values() for layers in plan.layers.values())
        self.files.notes += check_reach(self.overrides, stacks, document)
        self.files.notes += doubts([tier for plan in self.plans.values() for tier in plan.tiers])
        tiers = {name: plan.tiers for name, plan in self.plans.items()}
        self.censuses = Censuses(
            self.settings, self.locate, tiers, self.files, given, self.mask, as_processed
        )

    @property
    def caveat(self) -> str | None:
        """What labels every result. Members from grids are labelled even if the engagement says nothing."""
        if self.settings.caveat or not (
            self.settings.census.grids and self.censuses.grids(self.censuses.ours)
        ):
            return self.settings.caveat
        return "Members who are expanded from grids are synthetic."

    def with_changes(self, changes: Mapping[str, Any]) -> "Engagement":
        """The same engagement and census, with further settings replaced."""
        reference, settings, census, raw = self._arguments
        kept = {key: value for key, value in settings.items() if key not in changes}
        return Engagement(
            reference,
            kept | dict(changes),
            census=census,
            raw=raw,
            mask_ids=bool(self.mask),
            as_processed=self._as_processed,
        )

    def on_processed_census(self) -> "Engagement":
        """The same engagement, but valuing the processed census just as it was sent."""
        reference, settings, census, _ = self._arguments
        return Engagement(reference, settings, census=census, mask_ids=bool(self.mask), as_processed=True)

    def with_document(self, document: Document) -> "Engagement":
        """Other settings, with any census that was given in place of this one's own."""
        reference, _, census, raw = self._arguments
        return Engagement(reference, census=census, raw=raw, document=document)

    def sources_differ(self, other: "Engagement") -> bool:
        return self._arguments[2] is not other._arguments[2]

    def as_called(self) -> tuple[str, list[str], Mapping[str, Any]]:
        """Its reference, the options for its files, and its settings, to repeat in a command."""
        reference, settings, census, raw = self._arguments
        if self._as_processed and census is None and (own := self.settings.census.file):
            census = self.files.find(own, self.locate("census", "file"))
        files = (("--census", path) for path in _listed(census)), (("--raw", path) for path in _listed(raw))
        options = [
            str(word)
            for some in files
            for pair in some
            if isinstance(pair[1], str | os.PathLike)
            for word in pair
        ]
        return str(reference), options + ["--mask-ids"] * bool(self.mask), settings

    @cached_property
    def printed(self) -> list[PrintedFile]:
        plans, files = [*self.plans, *self.rules.pools], []
        for position, settings in enumerate(self.settings.printed):
            locate = within(self.locate, "printed", position)
            path = self.files.find(settings.file, locate("file"))
            files.append(read_printed(path, settings, plans, locate, self.files.notes))
        return files

    @cached_property
    def reported(self) -> Given | None:
        """The subject's figures, if there are any."""
        return self._read("reported", self.settings.reported, self._reported)

    @cached_property
    def auditor_results(self) -> Given | None:
        return self._read("auditor_results", self.settings.auditor_results, None)

    @cached_property
    def accepted(self) -> list[Accepted]:
        if self.settings.accepted is None:
            return []
        path = self.files.find(self.settings.accepted, self.locate("accepted"))
        return read_accepted(path, self.files.notes, self.mask)

    def _read(self, section: str, settings: ReportedSettings | None, source: Source | None) -> Given | None:
        locate = within(self.locate, section)
        if source is not None:
            # A file that is given in place of the engagement's own is not the one in the printed tables.
            own = (settings or ReportedSettings()).model_copy(update={"column": None})
            settings = for_another_file(own, locate)
        elif settings is None:
            return None
        elif settings.file is not None:
            source = self.files.find(settings.file, locate("file"))
        elif settings.column is None:
            fix = "Add it, or give one with --reported." if section == "reported" else "Add it."
            raise locate().error(f"'{section}.file' is not set.", fix)
        column = settings.column and find_column(self.printed, settings.column, locate("column"))
        if source is None:
            if settings.scale != "dollars":
                raise locate("scale").error(
                    "Printed tables have their own units.", "Use their column 'unit'."
                )
            figures = column_figures(self.printed, column or "", locate("column"))
            return Given(figures, f"the printed column {settings.column}", column or section, None)
        label = str(source) if isinstance(source, str | os.PathLike) else "reported frame"
        read = read_reported(source, label, self.files.notes, settings, locate, self.mask, section)
        read = read.under([*self.plans, *self.rules.pools])
        figures = read.figures
        if odd := [", ".join(key) for key, v in figures.items() if key.measure.endswith("_rate") and v > 1]:
            self.files.notes.append(
                f"{label}: these rates are over 100%, and may lack a % sign: {listing(odd)}."
            )
        return Given(figures, label, column or section, SCALES[settings.scale], read.lives)


def _listed(source: Source | None) -> list[Source]:
    return [] if source is None else list(source) if isinstance(source, list | tuple) else [source]
