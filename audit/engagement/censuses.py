"""An engagement's censuses: the raw, the processed and last year's, and the one that the audit values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import polars as pl

from audit.basis.basis import Tier
from audit.basis.fields import Locate, within
from audit.basis.files import Files
from audit.basis.needs import Needs
from audit.census.census import Census, build_census, columns_needed
from audit.census.edit_settings import parse_edits
from audit.census.edits import Edited, apply_edits
from audit.census.extract import Extract, ExtractReader
from audit.census.grid import read_grid
from audit.census.records import RECORD, Records, read_records
from audit.census.scope import columns_of
from audit.engagement.settings import EngagementSettings
from audit.errors import nearest
from audit.formula.parser import parse
from audit.tabular.dates import DateOrder
from audit.tabular.mask import Mask
from audit.tabular.table import Source, Table
from audit.tabular.text import plain_name

# The section of each census's settings.
_SECTIONS = {"raw": "raw", "processed": "census", "prior": "prior"}


class Censuses:
    """Each is read once, when it is first needed. `given` replace the engagement's own, by title.

    `as_processed` sets the raw census and all edits aside.
    """

    def __init__(
        self,
        settings: EngagementSettings,
        locate: Locate,
        plans: Mapping[str, Sequence[Tier]],
        files: Files,
        given: Mapping[str, Sequence[Source]],
        mask: Mask | None,
        as_processed: bool = False,
    ) -> None:
        self._as_processed = as_processed
        self._settings, self._locate, self._plans, self._files = settings, locate, plans, files
        self._given, self._mask, self._on = given, mask, settings.valuation_date
        self._extracts: dict[str, Extract] = {}
        self._records: dict[str, Records] = {}
        edits = {
            "raw": parse_edits(settings.raw.edits, within(locate, "raw", "edits")),
            "processed": parse_edits(settings.census.edits, within(locate, "census", "edits")),
        }
        # The title of the census that the audit values.
        self.ours = "raw" if self.has("raw") else "processed"
        self._edits = [] if as_processed else edits[self.ours]
        if self.ours == "raw" and edits["processed"]:
            files.notes.append("The edits under [census] are not made, as the audit values the raw census.")
        if self.ours != "raw" and (edits["raw"] or settings.raw.file or settings.raw.files):
            files.notes.append(
                "No raw census is read, so [raw] and its edits are not used. Give one with --raw."
            )

    def has(self, title: str) -> bool:
        """Whether there are records of members. A processed census that is given sets the raw one aside."""
        own = getattr(self._settings, _SECTIONS[title])
        set_aside = title == "raw" and (self._as_processed or bool(self._given["processed"]))
        return bool(self._given[title] or ((own.file or own.files) and not set_aside))

    @property
    def any(self) -> bool:
        return self.has(self.ours) or bool(self._settings.census.grids)

    def require(self) -> None:
        if not self.any:
            raise self._locate("census").error(
                "There is no census.", "Set census.file, or give one with --census."
            )
        if not self._plans:
            raise self._locate("plans").error(
                "'plans' is not set.", "Add a section [plans.NAME] for each plan."
            )

    def to_value(self) -> Census:
        """The auditor's census. Any record that cannot be valued is an error."""
        return self._to_value

    @cached_property
    def _to_value(self) -> Census:
        self.require()
        tables, order = [], self._settings.census.date_order
        if self.has(self.ours):
            extract = self._extract(self.ours)
            order = extract.order
            plain = not self._edits and all(table.faults is None for table in extract.tables)
            # Parsing fills in stand-ins, so it gets copies, and the records still show what was blank.
            tables = [replace(table) for table in extract.tables] if plain else self.edited.after.tables()
        census = build_census([*tables, *self.grids(self.ours)], self._plans, self._on, order)
        self._files.notes += census.notes
        if self.ours == "raw":
            self._files.notes.append("The audit values the raw census, after its own edits.")
        return census

    def forget_text(self) -> None:
        """Frees the cells as they were read, once the census to value is parsed. Errors need only the ids."""
        for table in {group.table for group in self.to_value().groups}:
            table.frame = table.frame.select("member_id")
        self._extracts.clear()

    @property
    def date_order(self) -> DateOrder:
        return self._extract(self.ours).order

    @property
    def exits(self) -> pl.DataFrame:
        """Those whom the auditor's census maps to deceased or refunded, under the ids that members have."""
        exits = self._extract(self.ours).exits
        return exits.with_columns(self._mask.pseudonyms(exits["member_id"])) if self._mask else exits

    def why_not_valued(self, member_id: str) -> str | None:
        """Why the auditor's census has no record with an id that one of the files has."""
        if not self.has(self.ours):
            return None
        if member_id in self.edited.removed["member_id"]:
            return "An edit takes the member out."
        if member_id in self.edited.before.exits["member_id"]:
            return "The member's status is mapped to deceased or refunded."
        if (
            self.ours == "raw"
            and self.has("processed")
            and member_id in self.records("processed").frame["member_id"]
        ):
            return "Only the processed census has the member, and the audit values the raw one."
        return None

    @property
    def has_edits(self) -> bool:
        return bool(self._edits) and self.has(self.ours)

    @cached_property
    def edited(self) -> Edited:
        edited = apply_edits(self.records(self.ours), self._edits, self._on, self._files.notes)
        for edit in self._edits:
            count = edited.log.filter(edit=edit.name).n_unique(RECORD)
            self._files.notes.append(f"Edit {edit.name} applies to {count:,} record(s).")
        return edited

    def records(self, title: str) -> Records:
        if title not in self._records:
            extract = self._extract(title)
            self._records[title] = read_records(title, extract, self._plans, self._on, self._kinds)
            self._files.notes += (note for table in extract.tables for note in table.notes)
        return self._records[title]

    @cached_property
    def needs(self) -> Needs:
        """What the plans' formulas take from the auditor's census."""
        return columns_needed(self._extract(self.ours).tables, self._plans)

    def grids(self, title: str) -> list[Table]:
        """Grids are part of the processed census. They fill in for the raw one only where it has no one."""
        if title == "processed" or not self._grids:
            return self._grids
        covered = set(self.edited.after.frame.select("plan", "status").unique().rows())
        only = next(iter(self._plans))
        pairs = zip(self._settings.census.grids, self._grids, strict=True)
        return [table for grid, table in pairs if (grid.plan or only, grid.status) not in covered]

    @cached_property
    def _grids(self) -> list[Table]:
        if self._given["processed"] or not self._settings.census.grids:
            return []
        locate, grids = within(self._locate, "census", "grids"), list[Table]()
        before = self._extract("processed").tables if self.has("processed") else ()
        for position, grid in enumerate(self._settings.census.grids):
            if grid.plan not in self._plans and (grid.plan or len(self._plans) > 1):
                raise locate(position, "plan").error(
                    "The grid must name one of the plans.", nearest(grid.plan or "", self._plans)
                )
            path = self._files.find(grid.file, locate(position, "file"))
            first_id = 1 + sum(len(table.rows) for table in (*before, *grids))
            grids.append(read_grid(path, grid, self._on, first_id))
        return grids

    @cached_property
    def _kinds(self) -> dict[str, bool]:
        """Whether each further column that a formula uses is text."""
        rules = (
            parse(text, self._locate("check", "rules", name, key))
            for name, rule in self._settings.check.rules.items()
            for key, text in (("must", rule.must), ("when", rule.when))
            if text is not None
        )
        named = [*map(columns_of, rules), *(edit.columns() for edit in self._edits)]
        kinds = {name: text for columns in named for name, text in columns.items() if text is not None}
        if not self.has(self.ours):
            return kinds
        return kinds | {name: name in self.needs.text for name in self.needs.used}

    def _extract(self, title: str) -> Extract:
        if title not in self._extracts:
            section = _SECTIONS[title]
            settings, locate = getattr(self._settings, section), within(self._locate, section)
            reader = ExtractReader(section, settings, locate, self._files, self._on, self._mask)
            self._extracts[title] = reader.read(self._given[title])
            studies = (self._settings.gainloss, review.history if (review := self._settings.review) else None)
            for table in self._extracts[title].tables:
                table.used.update(plain_name(own.deceased_id) for own in studies if own and own.deceased_id)
        return self._extracts[title]
