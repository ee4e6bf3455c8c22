"""Writes settings.md and the JSON Schema from the declarations of the settings. `make reference` runs it."""

import inspect
import json
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from pydantic.fields import FieldInfo

from audit.basis import assumptions, options, provisions
from audit.basis.declarations import annotations, choices, own_meanings
from audit.basis.fields import Settings, Unparsed
from audit.basis.source import SourceSettings
from audit.census.edit_settings import EditSettings
from audit.census.extract import MappingSettings, PartSettings
from audit.census.grid import GridSettings
from audit.engagement import settings
from audit.funding.asset_settings import AssetSettings
from audit.funding.bases import AmortizationSettings
from audit.funding.settings import FundingSettings, LineSettings
from audit.gains.settings import GainLossSettings
from audit.membership.settings import AccountSettings, CheckSettings, PriorSettings, RuleSettings
from audit.printed.tables import PrintedSettings
from audit.reconcile.reported import ReportedSettings
from audit.reconcile.scaling import ScaledSettings
from audit.reconcile.tolerances import ToleranceRule
from audit.simulation import settings as forecast
from audit.simulation.law_settings import EligibilitySettings, LawSettings
from audit.starter.schema import SCHEMA_FILE, schema_bytes
from audit.studies import settings as review

PAGE = Path(__file__).with_name("settings.md")
INTRODUCTION = """# Settings

Every key of an engagement. [Plan files](plan-files.md) shows how they fit together. A key marked *formula*
takes a number or a [formula](formulas.md). `make reference` writes this page from the declarations.
"""
SECTIONS: dict[str, type[Settings]] = {
    "Top of audit.toml": settings.EngagementSettings,
    "`[raw]`": settings.RawSettings,
    "`[census]`": settings.CensusSettings,
    "`[[census.grids]]`": GridSettings,
    "`[[raw.files]]`": PartSettings,
    "A census mapping": MappingSettings,
    "A mapping": SourceSettings,
    "`[raw.edits.NAME]`": EditSettings,
    "`[prior]`": PriorSettings,
    "`[check]`": CheckSettings,
    "`[check.rules.NAME]`": RuleSettings,
    "`[check.accounts.PLAN]`": AccountSettings,
    "`[reported]`": ReportedSettings,
    "`[[printed]]`": PrintedSettings,
    "`[scaled.NAME]`": ScaledSettings,
    "`[output]`": settings.OutputSettings,
    "`[report]`": settings.ReportSettings,
    "`[[tolerances]]`": ToleranceRule,
    "`[plans.NAME]`": settings.PlanSettings,
    "`[plans.NAME.tiers.NAME]`": settings.TierSettings,
    "`[assumptions]`": assumptions.Assumptions,
    "`[methods]`": options.Methods,
    "`[provisions]`": provisions.Provisions,
    "`[tables.NAME]`": assumptions.RateTableSettings,
    "`[mortality.NAME]`": assumptions.MortalitySettings,
    "`[improvement.NAME]`": assumptions.ImprovementSettings,
    "A table of mortality or improvement": assumptions.TableSource,
    "`[decrements.NAME]`": assumptions.DecrementSettings,
    "`[benefits.NAME]`": provisions.BenefitSettings,
    "`[annuities.NAME]`": provisions.AnnuitySettings,
    "`[funding.PLAN]`": FundingSettings,
    "`[funding.PLAN.assets]`": AssetSettings,
    "`[funding.PLAN.amortization]`": AmortizationSettings,
    "`[funding.PLAN.lines.NAME]`": LineSettings,
    "`[review]`": review.ReviewSettings,
    "`[review.history]`": review.HistorySettings,
    "Following members": review.FollowingSettings,
    "`[review.exposures.NAME]`": review.ExposureSettings,
    "`[review.horizons.NAME]`": review.HorizonSettings,
    "`[review.ranges.NAME]`": review.RangeSettings,
    "`[gainloss]`": GainLossSettings,
    "`[forecast]`": forecast.ForecastSettings,
    "`[forecast.returns]`": forecast.ReturnSettings,
    "`[forecast.plans.PLAN]`": forecast.FundSettings,
    "`[forecast.plans.PLAN.workforce]`": forecast.WorkforceSettings,
    "`[forecast.plans.PLAN.totals]`": forecast.TotalsSettings,
    "`[forecast.scenarios.NAME]`": forecast.ScenarioSettings,
    "`[forecast.sensitivity.NAME]`": forecast.SensitivitySettings,
    "`[gain_sharing.NAME]`": LawSettings,
    "`[gain_sharing.NAME.eligibility]`": EligibilitySettings,
}


def meanings(model: type[Settings]) -> dict[str, str]:
    """The docstring under each field. A field without one is a section, and has its own table.

    Fields that come from a model with a table of its own are left to that one.
    """
    elsewhere = {Settings, *SECTIONS.values()} - {model}
    owners = takewhile(lambda base: base not in elsewhere, model.__mro__)
    return {name: text for owner in owners for name, text in own_meanings(owner).items()}


def default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default is None or field.default_factory:
        return ""
    return f"`{json.dumps(field.default) if isinstance(field.default, bool | list) else field.default}`"


def section(title: str, model: type[Settings]) -> Iterator[str]:
    yield f"## {title}\n\n{inspect.getdoc(model)}"
    if described := meanings(model):
        yield "\n| Key | Default | Meaning |\n|---|---|---|"
    for name, field in model.model_fields.items():
        if name in described:
            marks = annotations(field)
            formula = " *formula*" * any(getattr(mark, "func", None) is Unparsed for mark in marks)
            values = "".join(f"<br>`{value}`: {meaning}" for value, meaning in choices(field).items())
            yield f"| `{name}`{formula} | {default(field)} | {described[name]}{values} |"
    yield ""


def page() -> str:
    return "\n".join([INTRODUCTION, *(line for item in SECTIONS.items() for line in section(*item))])


if __name__ == "__main__":
    PAGE.with_name(SCHEMA_FILE).write_bytes(schema_bytes())
    PAGE.write_text(page(), encoding="utf-8")
