"""The settings of an engagement as a whole, and of its plans and tiers."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from audit.basis.fields import (
    Amount,
    FormulaText,
    Names,
    Settings,
    UnfitError,
    WhenGiven,
    one_or_many,
    shorthand,
)
from audit.basis.options import choice
from audit.basis.vocabulary import Status
from audit.census.edit_settings import EditSettings
from audit.census.extract import ExtractSettings
from audit.census.grid import GridSettings
from audit.gains.settings import GainLossSettings
from audit.membership.settings import CheckSettings, PriorSettings
from audit.printed.tables import PrintedSettings
from audit.reconcile.reported import ReportedSettings
from audit.reconcile.scaling import ScaledSettings
from audit.reconcile.tolerances import ToleranceRule
from audit.simulation.settings import ForecastSettings
from audit.studies.settings import ReviewSettings

FORMAT = 1
# Sections for which `name = "file.csv"` stands for `name = { file = "file.csv" }`.
FILE_SECTIONS = ("census", "raw", "prior", "reported", "auditor_results")

Sections = dict[str, dict[str, Any]]
Statuses = dict[Status, dict[str, Any]]


def _known_format(value: Any) -> Any:
    if value != FORMAT:
        raise UnfitError(f"This release reads format {FORMAT}.", f"Write format = {FORMAT}, or upgrade.")
    return value


def file_section(value: Any) -> Any:
    if isinstance(value, dict | Settings):
        return value
    return {"files" if isinstance(value, list) else "file": value}


def _printed_files(value: Any) -> Any:
    return [shorthand("file")(one) for one in one_or_many(value)]


def _calendar_date(value: Any) -> Any:
    if not isinstance(value, date | str) or not "1900" <= str(value) < "2200":
        raise UnfitError("This must be a date.", "Write it as 2024-06-30.")
    return value


class RawSettings(ExtractSettings):
    """The census as the system sent it. If there is one, the audit values it, after the edits.

    It takes the keys of a census mapping too. `--raw` replaces its files.
    """

    edits: dict[str, Annotated[EditSettings, WhenGiven()]] = Field(default_factory=dict)


class CensusSettings(RawSettings):
    """The processed census, which the subject valued. It takes the keys of `[raw]`, and grids beside a file.

    `--census` replaces its files and grids. Its edits are made only if there is no raw census.
    """

    grids: list[Annotated[GridSettings, WhenGiven()]] = Field(default_factory=list)


class OutputSettings(Settings):
    """What the result files hold."""

    lives_by_decrement: bool = False
    """Whether lives.csv splits every liability and normal cost by decrement, and not only `pvfb`."""

    risk_measures: bool = False
    """Whether to add liabilities at ±1% interest, by two more valuations, with durations and maturity."""

    explain: Annotated[
        str,
        choice(
            on_failure="if a figure or a member fails the comparison",
            always="whenever there are a census and the subject's figures",
            never="only the command `explain` does",
        ),
    ] = "on_failure"
    """When `run` also searches for the [causes of a difference](explain.md)."""


class ReportSettings(Settings):
    """The [report](report.md) that `run` writes."""

    formats: Annotated[list[Literal["html", "xlsx", "docx", "md"]], BeforeValidator(one_or_many)] = Field(
        default=["html", "xlsx", "docx", "md"]
    )
    """The reports to write. With `[]`, there is none."""

    template: str | None = None
    """The firm's own Word file or template, for report.docx."""

    prepared_for: str | None = None
    """The client."""

    subject: str | None = None
    """How sentences name the subject, if not as the columns do: `"the plan's actuary"`."""

    signers: Names = Field(default_factory=list)
    """Each signing actuary's name and credentials, to stand under a line for the signature."""

    opinion: str | None = None
    """The signers' own words, printed as they are. A blank line starts a paragraph."""

    label: str | None = None
    """A short form of `caveat`, to stand under each exhibit in its place."""

    names: dict[str, str] = Field(default_factory=dict)
    """The wording for a name of your own: `{ drop_accounts = "DROP accounts" }`."""


class EngagementSettings(Settings):
    """The keys at the top of audit.toml."""

    format: Annotated[Literal[1], BeforeValidator(_known_format)]
    """The version of the file format."""

    valuation_date: Annotated[date, BeforeValidator(_calendar_date)]
    """The date of the valuation."""

    title: str | None = None
    """The heading of the output. Without it, the folder's name."""

    subject: str = "Subject"
    """The name of the actuary under audit."""

    auditor: str = "Auditor"
    """The name for our own figures."""

    caveat: str | None = None
    """Shown with every result. Use it to label synthetic data and assumed inputs."""

    include: Names = Field(default_factory=list)
    """Further TOML files, read as if they were part of this one."""

    census: Annotated[CensusSettings, BeforeValidator(file_section)] = Field(default_factory=CensusSettings)
    raw: Annotated[RawSettings, BeforeValidator(file_section)] = Field(default_factory=RawSettings)
    prior: Annotated[PriorSettings, BeforeValidator(file_section)] = Field(default_factory=PriorSettings)
    check: CheckSettings = Field(default_factory=CheckSettings)
    reported: Annotated[ReportedSettings, BeforeValidator(file_section)] | None = None
    auditor_results: Annotated[ReportedSettings, BeforeValidator(file_section)] | None = None
    """The auditor's own results from elsewhere, which `run` uses when there is no census to value."""

    accepted: str | None = None
    """A table of [accepted differences](compare.md#accepted-differences), for the comparison."""

    printed: Annotated[list[Annotated[PrintedSettings, WhenGiven()]], BeforeValidator(_printed_files)] = (
        Field(default_factory=list)
    )
    output: OutputSettings = Field(default_factory=OutputSettings)
    report: ReportSettings = Field(default_factory=ReportSettings)
    tolerances: list[Annotated[ToleranceRule, WhenGiven()]] = Field(default_factory=list)
    funding: Sections = Field(default_factory=dict)
    policies: Sections = Field(default_factory=dict)
    scaled: dict[str, Annotated[ScaledSettings, WhenGiven()]] = Field(default_factory=dict)
    review: Annotated[ReviewSettings, WhenGiven()] | None = None
    gainloss: Annotated[GainLossSettings, WhenGiven()] | None = None
    forecast: Annotated[ForecastSettings, WhenGiven()] | None = None
    gain_sharing: Sections = Field(default_factory=dict)
    shared: Sections = Field(default_factory=dict)
    plans: Sections = Field(default_factory=dict)
    statuses: Statuses = Field(default_factory=dict)


class SharedSettings(Settings):
    """A shared set has only the sections of a basis, for all members or by status."""

    statuses: Statuses = Field(default_factory=dict)


class PlanSettings(Settings):
    """A plan, under the name that the census's `plan` column uses."""

    uses: Names = Field(default_factory=list)
    """The `[shared.NAME]` sets that it takes, each overriding those before."""

    other_liabilities: dict[str, Amount] = Field(default_factory=dict)
    """Named amounts that are owed but belong to no census row. Each is a segment of every liability."""

    tiers: Sections = Field(default_factory=dict)
    statuses: Statuses = Field(default_factory=dict)


class TierSettings(Settings):
    """A tier of a plan."""

    when: FormulaText | None = None
    """Who is in it, unless the census's `tier` says. The one tier without a test takes the rest."""

    statuses: Statuses = Field(default_factory=dict)
