"""Takes many trials through the years together: assets, gain sharing, amortization and contributions."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from audit.formula.functions import Array, Value
from audit.funding.bases import Base
from audit.funding.rules import Funding
from audit.simulation.assets import TrialAssets
from audit.simulation.law import OLDEST, Law, LawYear, Sharing
from audit.simulation.ledger import TrialLedger
from audit.simulation.outlook import Outlook
from audit.simulation.settings import FundSettings
from audit.simulation.sheet import SheetRules, TrialSheet
from audit.tabular.figures import TOTAL
from audit.tabular.text import plain_name
from audit.valuation.cost_methods import divide
from audit.valuation.measures import LIABILITIES, TITLES

# Each measure as `[t, trial]`. An amount for a year stands at the t that ends it, and so is 0 at t = 0.
Paths = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Fund:
    """All that a scenario needs but its returns. `bases` are the listed ones, as at the valuation date."""

    settings: FundSettings
    rules: SheetRules
    bases: Sequence[Base]
    outlook: Outlook
    law: Law | None
    inflation: float

    @property
    def funding(self) -> Funding:
        return self.rules.funding


def simulate(fund: Fund, returns: Array) -> Paths:
    """`returns` are on market value, as `[year, trial]`."""
    trials = _Trials(fund, *returns.shape)
    trials.value({})
    for rates in returns:
        trials.live_year(rates)
    return dict(trials.paths)


class _Trials:
    """`raised[k]` is what increases have added to each dollar of the pensions first eligible at k."""

    def __init__(self, fund: Fund, years: int, trials: int) -> None:
        self.paths: Paths = defaultdict(lambda: np.zeros((years + 1, trials)))
        self._fund, self._funding, self._t = fund, fund.funding, 0
        self._assets = TrialAssets(fund.funding)
        amortizes = fund.funding.settings.amortization is not None
        self._ledger = TrialLedger(fund.bases, fund.funding.schedules[1]) if amortizes else None
        self._raised = np.zeros((years + 1, trials))
        self._account: Value = fund.settings.account
        self._index: Value = 1.0
        self._granted: Value = fund.settings.increase_granted
        self._rates: list[Value] = list(fund.settings.rates_already_set)
        self._sheet = self._worksheet(self._account)
        self._allowed: Value = self._law(self._account).increase() if fund.law else 0.0

    def value(self, sources: dict[str, Value], law: LawYear | None = None) -> None:
        """The valuation at t. Whatever of the unfunded liability the `sources` do not explain is `other`."""
        if self._ledger and (own := self._funding.settings.amortization):
            amount = self._worksheet(self._account).work_out("the amount amortized", self._funding.amount)
            sources = sources | {"other": amount - self._ledger.balance() - sum(sources.values())}
            years = own.new_base_years
            self._ledger.add(
                (size, law.period(name, years) if law else years) for name, size in sources.items()
            )
        sheet = self._sheet = self._worksheet(self._account)
        unfunded, assets = sheet["uaal"], self._assets
        self._record(
            market_value=assets.market,
            ava=assets.ava - self._account,
            liability=unfunded + assets.ava - self._account,
            uaal=unfunded,
            funded_ratio=sheet["funded_ratio"],
            account=self._account,
        )

    def live_year(self, market_return: Array) -> None:
        """From the valuation at t to the next."""
        interest, assets = self._funding.interest, self._assets
        half, pay = (1 + interest) ** 0.5, self._series("expected_pay")
        # What a dollar that is paid along with pay is worth at mid-year.
        timing = self._series("pv_pay_first_year") * half / pay if pay else 1.0
        required, paid = self._employers_pay(pay)
        sheet, eligible = self._sheet, self._fund.outlook.eligible[: self._t + 1]
        increases = (eligible[:, self._t] * half - eligible[:, self._t + 1] / half) @ self._raised[
            : self._t + 1
        ]
        money_in = (paid + sheet.own("member_contributions")) * timing + sheet.own("other_income")
        money_out = self._series("pv_benefits") * half + increases + sheet.own("expenses")
        assets.roll(money_in - money_out, market_return)
        benefits = self._series("benefits") + increases
        self._t += 1
        self._record(
            employer_rate=paid / pay if pay else 0.0,
            employer_contributions=paid + assets.shortfall,
            pv_employer_contributions=(paid * timing + assets.shortfall) * half ** (1 - 2 * self._t),
            benefits=benefits,
            market_return=market_return,
        )
        excess = ((paid - required) * timing + assets.shortfall) * half
        sources = {"contributions": -excess, "investment": -assets.gain}
        if self._ledger:
            self._ledger.roll()
        if self._fund.law is None:
            self._account = self._account * (1 + assets.ava_return)
            self.value(sources)
        else:
            if self._funding.year + self._t >= self._fund.law.settings.indexed_from:
                self._index = self._index * np.maximum(divide(assets.ava, assets.opening), 1.0)
            self._share_gain(sources)

    def _employers_pay(self, pay: float) -> tuple[Value, Value]:
        """What the valuation requires for the coming year, and what is paid.

        With no payroll there is no rate, and employers pay the amortization alone.
        """
        settings, sheet = self._fund.settings, self._sheet
        if not pay:
            self._rates.append(0.0)
            due = self._ledger.payment_at_mid_year() if self._ledger else 0.0
            return due, np.maximum(due, 0.0)
        required = sheet.own("employer_rate")
        later = sheet.own("later_rate") if settings.later_rate else required
        self._rates.append(np.maximum(later, settings.minimum_rate))
        return required * pay, self._rates[self._t] * pay

    def _share_gain(self, sources: dict[str, Value]) -> None:
        assert self._fund.law is not None
        settings, opening = self._fund.law.settings, self._account
        lasting = settings.paid_as == "pension_increase"
        debit = self._grant(self._allowed, opening) if lasting and settings.granted == "next_year" else 0.0
        # The funded ratio is that before the transfer, and so needs only the account's earnings.
        earnings = self._law(opening - debit).earnings(opening)
        law = self._law(np.maximum(opening - debit + earnings, 0.0))
        sharing = law.share(self._assets.gain, opening, debit, self._pensions())
        self._account, self._allowed = sharing.account, law.increase()
        if not lasting:
            paid = self._assets.pay_out(self._account)
            self._account = self._account - paid
            self.paths["benefits"][self._t] += paid
        elif settings.granted == "at_once":
            self._account = self._account - self._grant(self._allowed, self._account)
        self._record(transfer=sharing.transfer)
        self.value(
            sources
            | {
                "transfer": sharing.transfer,
                "held_back": -sharing.held_back,
                "below_hurdle": -self._pay_down(law, sharing),
                "investment": sources["investment"] + sharing.below_hurdle + sharing.held_back,
            },
            law,
        )

    def _pay_down(self, law: LawYear, sharing: Sharing) -> Value:
        """Returns the gain below the hurdle that pays down no base."""
        settings, left, unapplied = law.law.settings, sharing.below_hurdle, 0.0
        for name in settings.pay_down if self._ledger else ():
            assert self._ledger is not None
            amount, again = np.minimum(left, law.setting("pay_down", name)), law.setting("reamortize")
            rest = self._ledger.pay_down(amount, None if name == OLDEST else base_segment(name), again)
            if settings.overflow and name != OLDEST:
                rest = self._ledger.pay_down(rest, None, again)
            left, unapplied = left - amount, unapplied + rest
        return left + unapplied

    def _grant(self, increase: Value, balance: Value) -> Value:
        """Raises the eligible pensions wherever the balance pays for it in full. Returns the cost."""
        cost = increase * self._pensions()
        self._granted = (cost > 0) & (cost <= balance)
        raised = self._raised[: self._t + 1]
        raised += (1 + raised) * (increase * self._granted)
        self._record(increase=increase * self._granted)
        return cost * self._granted

    def _increases(self) -> Value:
        """The liability for the increases granted so far."""
        return self._fund.outlook.eligible[: self._t + 1, self._t] @ self._raised[: self._t + 1]

    def _pensions(self) -> Value:
        return self._fund.outlook.eligible[:, self._t].sum() + self._increases()

    def _law(self, account: Value) -> LawYear:
        assert self._fund.law is not None
        facts = {
            "t": self._t,
            "year": self._funding.year + self._t,
            "interest": self._funding.interest,
            "inflation": self._fund.inflation,
            "funded_ratio": self._worksheet(account)["funded_ratio"],
            "ava_return": self._assets.ava_return,
            "market_return": self._assets.market_return,
            "opening_ava": self._assets.opening,
            "asset_index": self._index,
            "granted_last_year": self._granted,
        }
        return LawYear(self._fund.law, facts)

    def _worksheet(self, account: Value) -> TrialSheet:
        assets, series, increases = self._assets, self._fund.outlook.series, self._increases()
        known: dict[str, Value] = {name: self._series(name) for name in series if name in TITLES}
        known |= {name: known[name] + increases for name in LIABILITIES if name in known}
        known |= {"t": self._t, "year": self._funding.year + self._t, "inflation": self._fund.inflation}
        known |= {"market_value": assets.market, "ava": assets.ava - account, "account": account}
        known |= {"market_return": assets.market_return, "ava_return": assets.ava_return}
        known |= {"nc_ean_rate": divide(known["nc_ean"], known["pv_pay_first_year"])}
        known |= {"rate_being_paid": self._rates[self._t]} if self._t < len(self._rates) else {}
        figures: dict[tuple[str, str], Callable[[], Value]] = {
            (name, TOTAL): partial(known.__getitem__, name) for name in known
        }
        if "actives" in series:
            figures["count", "active"] = partial(self._series, "actives")
        if ledger := self._ledger:
            figures["amortization_payment", TOTAL] = ledger.payment
            figures["next_amortization_payment", TOTAL] = ledger.next_payment
            figures["amortization_balance", TOTAL] = figures["amortization_balance", "bases"] = ledger.balance
        return TrialSheet(self._fund.rules, self._funding.year + self._t, figures)

    def _series(self, name: str) -> float:
        return float(self._fund.outlook.series[name][self._t])

    def _record(self, **amounts: Value) -> None:
        for name, amount in amounts.items():
            self.paths[name][self._t] = amount


def base_segment(name: str) -> str:
    return f"bases/{plain_name(name)}"
