"""A plan's funding rules, checked and ready to run on either side's figures."""

from audit.basis.basis import check_name
from audit.basis.fields import Locate, within
from audit.basis.files import Files
from audit.errors import InputError
from audit.formula.parser import parse
from audit.formula.tree import Call, Formula, Name, Text, walk
from audit.formula.worksheet import Line, check_lines
from audit.funding import standard_lines
from audit.funding.amortization import Schedule
from audit.funding.assets import asset_figures
from audit.funding.bases import Base, read_bases
from audit.funding.functions import FUNDING_FUNCTIONS
from audit.funding.measures import FUNDING_TITLES, REPLACED, RESERVED
from audit.funding.settings import FundingSettings
from audit.tabular.figures import Key, PlanFigures, plain_segment
from audit.valuation.measures import TITLES


class Funding:
    """`lines` are the user's. `standard` are the rest, of which those `shown` are always in the results.

    `rates` are the interest from the valuation date, and up to it.
    """

    def __init__(
        self,
        plan: str,
        settings: FundingSettings,
        rates: tuple[float, float],
        year: int,
        locate: Locate,
        files: Files,
        maturity: bool = False,
    ) -> None:
        self.plan, self.settings, self.year, self.locate = plan, settings, year, locate
        self.interest, self.prior_interest = rates
        self.inputs = {"interest": self.interest, "prior_interest": self.prior_interest, **settings.inputs}
        self.assets = asset_figures(
            settings.assets, year, self.prior_interest, within(locate, "assets"), files.notes
        )
        self._own = {*settings.inputs, *settings.lines}
        self.bases = self._read_bases(files)
        self.lines = self._read_lines()
        measures = standard_lines.maturity_lines(settings)
        self.standard = self._standard_lines(measures)
        self.shown = [line for line in self.standard if maturity or line.name not in measures]
        self.gains: dict[int, Formula] = {}
        self.amortized: dict[tuple[float, tuple[float, ...]], PlanFigures] = {}
        if amortization := settings.amortization:
            place = locate("amortization", "amount")
            self.amount = parse(amortization.amount or standard_lines.amount_amortized(settings), place)
            self.gains = {
                when: parse(text, locate("amortization", "gains_applied", str(when)))
                for when, text in amortization.gains_applied.items()
            }
        self._check_formulas()

    @property
    def schedules(self) -> tuple[Schedule, Schedule]:
        """For the years up to the valuation date, and for those from it."""
        settings = self.settings.amortization
        assert settings is not None
        return Schedule(settings, self.prior_interest), Schedule(settings, self.interest)

    @property
    def formulas(self) -> list[Formula]:
        """All of them, with those of the user's lines first."""
        amount = [self.amount] if self.settings.amortization else []
        return [*(line.formula for line in (*self.lines, *self.standard)), *self.gains.values(), *amount]

    @property
    def sections(self) -> dict[str, list[Line]]:
        """The user's lines, by the title of their table."""
        sections: dict[str, list[Line]] = {}
        for line in self.lines:
            sections.setdefault(line.section, []).append(line)
        return sections

    def key(self, line: Line) -> Key:
        """The figure that a line gives. A line that only quotes a figure is that figure."""
        if line.digits is None and line.name in self._own:
            match line.formula.root:
                case Name(name) if name in TITLES | FUNDING_TITLES and name not in self._own:
                    return Key(self.plan, name)
                case Call("figure", (Text(measure), Text(segment))):
                    return Key(self.plan, measure, plain_segment(segment))
        return Key(self.plan, line.name)

    def _read_bases(self, files: Files) -> list[Base]:
        settings, locate = self.settings.amortization, within(self.locate, "amortization")
        if settings is None:
            return []
        if settings.method == "level_percent" and settings.payroll_growth is None:
            raise locate("method").error("'payroll_growth' is not set.", "Add it, or use level_dollar.")
        if self.settings.cost_method == "aggregate" and settings.bases and settings.amount is None:
            raise locate("bases").error(
                "The aggregate method amortizes nothing.", "Take the bases out, or use frozen_entry_age."
            )
        if settings.as_of is not None and not self.year - 100 <= settings.as_of <= self.year:
            raise locate("as_of").error(
                "This is not the year of a valuation.", f"Write {self.year} or earlier."
            )
        bases = []
        if settings.bases:
            bases = read_bases(files.find(settings.bases, locate("bases")), settings, self.year, files.notes)
        for year in settings.gains_applied:
            if not bases or not min(base.as_of for base in bases) <= year <= self.year:
                raise locate("gains_applied", str(year)).error(
                    f"No listed base has a balance at the valuation of {year}.",
                    "List the bases, with 'as_of' for an earlier year, or take this gain out.",
                )
        return bases

    def _read_lines(self) -> list[Line]:
        lines, section = [], ""
        for name, line in self.settings.lines.items():
            section = line.section or section
            formula = parse(line.formula, self.locate("lines", name, "formula"))
            lines.append(Line(name, line.label, formula, line.digits, section))
        return lines

    def _standard_lines(self, maturity: dict[str, str]) -> list[Line]:
        settings, frozen = self.settings, self.settings.frozen_liability
        if frozen and settings.cost_method != "frozen_entry_age":
            raise self.locate("frozen_liability").error(
                "Only one cost method has this.", 'Set cost_method = "frozen_entry_age", or take it out.'
            )
        if settings.cost_method == "frozen_entry_age" and not frozen and self.bases:
            frozen = 'figure("amortization_balance", "bases")'
        groups = {
            "frozen_liability": {"frozen_liability": frozen} if frozen else {},
            "accrued_liability": standard_lines.status_lines(settings) | maturity,
            "cost_method": standard_lines.cost_lines(settings, self.interest),
        }
        lines = []
        for key, formulas in groups.items():
            for name, text in formulas.items():
                name = REPLACED + name if name in self._own else name
                if name in FUNDING_TITLES and name not in self._own:
                    lines.append(Line(name, FUNDING_TITLES[name], parse(text, self.locate(key))))
        return lines

    def _check_formulas(self) -> None:
        reserved = ["interest", *TITLES, *RESERVED]
        for section in ("inputs", "lines"):
            for name in getattr(self.settings, section):
                place = self.locate(section, name)
                check_name(name, place)
                if name in reserved:
                    raise place.error(f"The name '{name}' is already in use.", "Choose another.")
        supplied = {*TITLES, *FUNDING_TITLES, "prior_interest"} - self._own
        known = [*supplied, "interest", *self.settings.inputs]
        for line in self.lines:
            if Name(line.name) in walk(line.formula.root) and REPLACED + line.name in FUNDING_TITLES:
                raise line.formula.place.error(
                    "A line cannot use itself.", f"For the cost method's own, write {REPLACED}{line.name}."
                )
        unnamed = [Line(str(n), "", formula) for n, formula in enumerate(self.formulas[len(self.lines) :])]
        try:
            check_lines([*self.lines, *unnamed], known, FUNDING_FUNCTIONS)
        except InputError as error:
            if not self.settings.uses:
                raise
            problem = f"{error.problem} This is in the funding of {self.plan}, which may lack an input."
            raise InputError(error.file, error.place, problem, error.fix) from None
