"""Develops a plan's contribution rate from a set of liabilities, the auditor's or the subject's."""

from typing import Annotated

from pydantic import Field

from audit.basis.basis import check_name
from audit.basis.fields import Amount, FormulaText, Locate, Rate, Settings, Whole, within
from audit.basis.files import Files
from audit.basis.options import choice
from audit.errors import Place, nearest
from audit.formula.functions import Signature, Value, is_text
from audit.formula.parser import parse
from audit.formula.tree import Call, Name, Text
from audit.formula.worksheet import Line, Worksheet, check_lines
from audit.funding.amortization import AmortizationSettings, amortize, annuity_certain, read_bases
from audit.funding.assets import AssetSettings, asset_values
from audit.tabular.figures import TOTAL, Figures, Key, plain_segment
from audit.valuation.measures import TITLES

FUNDING_TITLES = {
    "market_value": "Market value of assets",
    "deferred_gains": "Investment gains not yet recognized",
    "ava": "Actuarial value of assets",
    "uaal": "Unfunded accrued liability",
    "funded_ratio": "Funded ratio",
    "amortization_balance": "Amortization balance",
    "amortization_payment": "Amortization payment",
    "next_amortization_payment": "Amortization payment next year",
}
FUNDING_FUNCTIONS = {
    "figure": Signature('figure("measure", "segment")', 2, 2),
    "annuity_certain": Signature("annuity_certain(years)", 1, 1),
}


class LineSettings(Settings):
    """One numbered line of the worksheet. Later lines use it by its name, which is also its measure."""

    label: str
    """The line's wording in tables."""

    formula: FormulaText
    """A formula of the inputs, the figures and the lines above."""

    digits: Annotated[Whole, Field(ge=-9, le=9)] | None = None
    """The decimal places to which it is rounded: 0 for dollars, 3 for a tenth of a percent."""


class FundingSettings(Settings):
    """One plan's funding rules."""

    assets: AssetSettings

    amortization: AmortizationSettings | None = None

    accrued_liability: Annotated[
        str,
        choice(
            aal_ean="entry age normal", aal_puc="projected unit credit", aal_tuc="traditional unit credit"
        ),
    ] = "aal_ean"
    """The liability behind `uaal` and `funded_ratio`."""

    interest: Rate | None = None
    """The rate for amortization and the worksheet, if it is not the plan's `assumptions.interest`."""

    inputs: dict[str, Amount] = Field(default_factory=dict)
    """Named amounts for the worksheet, which are the same on both sides."""

    lines: dict[str, LineSettings] = Field(default_factory=dict)


class Funding:
    """A plan's funding rules, checked and ready to run on either side's figures."""

    def __init__(
        self, plan: str, settings: FundingSettings, interest: float, year: int, locate: Locate, files: Files
    ) -> None:
        self.plan, self._settings, self._interest, self._locate = plan, settings, interest, locate
        self._assets = asset_values(settings.assets, year, within(locate, "assets"))
        self._bases = []
        if settings.amortization and settings.amortization.bases:
            path = files.find(settings.amortization.bases, locate("amortization", "bases"))
            self._bases = read_bases(path, files.notes)
        self.lines = [
            Line(name, line.label, parse(line.formula, locate("lines", name, "formula")), line.digits)
            for name, line in settings.lines.items()
        ]
        given = ["interest", *TITLES, *FUNDING_TITLES]
        for section in ("inputs", "lines"):
            for name in getattr(settings, section):
                check_name(name, locate(section, name))
                if name in given:
                    raise locate(section, name).error(
                        f"The name '{name}' is already in use.", "Choose another."
                    )
        check_lines(self.lines, [*given, *settings.inputs], FUNDING_FUNCTIONS)

    def key(self, line: Line) -> Key:
        """The figure that a line gives. A line that only quotes a figure is that figure."""
        match line.formula.root:
            case Name(name) if line.digits is None and name in TITLES | FUNDING_TITLES:
                return Key(self.plan, name)
            case Call("figure", (Text(measure), Text(segment))) if line.digits is None:
                return Key(self.plan, measure, plain_segment(segment))
        return Key(self.plan, line.name)

    def develop(self, liabilities: Figures, source: str) -> Figures:
        """The funding figures and every line. `source` says whose liabilities these are, for messages."""
        plan, settings = self.plan, self._settings
        known = {k: v for k, v in liabilities.items() if k.plan == plan and k.measure not in FUNDING_TITLES}

        def figure(place: Place, measure: Value, segment: Value = TOTAL) -> float:
            if not (isinstance(measure, str) and isinstance(segment, str)):
                raise place.error("A figure is named by text.", 'Write figure("pvfb", "active").')
            key, available = Key(plan, measure, plain_segment(segment)), known | worked
            if key not in available:
                hint = nearest(f"{measure}, {segment}", (f"{k.measure}, {k.segment}" for k in available))
                raise place.error(
                    f"This needs {', '.join(key)}, which is not in {source}.",
                    f"Add that figure, or use another. {hint if hint.startswith('Did') else ''}".strip(),
                )
            return available[key]

        def certain(place: Place, years: Value) -> float:
            if is_text(years) or not 0 <= years <= 1000:
                raise place.error(f"'{years}' is not a number of years.", "Write annuity_certain(20).")
            return annuity_certain(years, self._interest)

        def supply(name: str) -> float:
            inputs = {"interest": self._interest, **settings.inputs}
            return inputs[name] if name in inputs else figure(self._locate("lines"), name)

        worked = {Key(plan, measure): value for measure, value in self._assets.items()}
        liability = figure(self._locate("accrued_liability"), settings.accrued_liability)
        unfunded = worked[Key(plan, "uaal")] = liability - self._assets["ava"]
        if liability:
            worked[Key(plan, "funded_ratio")] = self._assets["ava"] / liability
        if settings.amortization:
            payments = amortize(self._bases, unfunded, self._interest, settings.amortization)
            worked |= {Key(plan, *name): value for name, value in payments.items()}
        values = Worksheet(self.lines, supply, {"figure": figure, "annuity_certain": certain}).values()
        return worked | {self.key(line): values[line.name] for line in self.lines}
