"""The valuation of active members as a program. It follows `decrements`, `Projection` and `CostMethods`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from audit.basis.options import YEAR_FRACTION
from audit.basis.provisions import LUMP_SUM
from audit.basis.vocabulary import DECREMENTS
from audit.valuation.decrements import Exit, from_independent_rates
from audit.valuation.kernel.formulas import Formulas
from audit.valuation.kernel.program import Operand, Term
from audit.valuation.measures import BY_DECREMENT, decrement_column
from audit.valuation.projection import END_SHARES

FAILED = "failed"


@dataclass(frozen=True)
class Flow:
    """The amounts of one benefit that arise by one way out, on its terms at one `end` of the year."""

    way: Exit
    benefit: str
    end: int


@dataclass(frozen=True)
class _Claim:
    name: str
    share: Term
    amount: Term
    value: Term
    accrued: Term


class Valuation:
    """`outputs` name the program's outputs for each member, and `flows` its sums by cohort and year."""

    def __init__(self, formulas: Formulas, with_flows: bool) -> None:
        self._formulas, self._program, self._settings = formulas, formulas.program, formulas.cohorts.settings
        self.outputs: list[str] = []
        self.flows: list[Flow] = []
        self._running: dict[object, Term] = defaultdict(lambda: self._program.new("running"))
        self._ways, self._staying = self._exits()
        self._claims = self._stored_claims(with_flows)
        moment = YEAR_FRACTION[self._settings.methods.pay_timing]
        lost = {0.0: 1.0, 0.5: moment, 1.0: 0.0}
        self._paid = 1.0 - sum((way.chance * lost[way.moment] for way in self._ways), self._program.term(0))
        self._pay_weight = self._paid * self._discount(moment)
        self._pay, self._contribution = formulas["pensionable_pay"], formulas["member_contribution"]
        self._past()
        self._future(with_flows)
        self._finish()

    def _discount(self, moment: float) -> Term:
        return self._formulas.by_year(
            (1 + self._settings.assumptions.interest) ** -(self._formulas.cohorts.t + moment)
        )

    def _exits(self) -> tuple[list[Exit], Term]:
        formulas, methods, cohorts = self._formulas, self._settings.methods, self._formulas.cohorts
        final = cohorts["age"] >= self._settings.assumptions.final_retirement_age
        closing, at_once = final & (cohorts.t >= 0), methods.final_retirement == "at_once"
        ways = {
            "retirement": Exit("retirement", YEAR_FRACTION[methods.decrement_timing], self._program.term(0))
        }
        for name, decrement in self._settings.decrements.items():
            open_ = (~final if name in ("retirement", "termination") else True) & (
                ~closing if at_once else True
            )
            rate = formulas.checked(f"decrements.{name}.rate", 0, 1) * formulas.by_year(open_)
            chance = self._program.choose(formulas.test(f"decrements.{name}.when"), rate, 0.0)
            ways[name] = Exit(name, YEAR_FRACTION[decrement.timing or methods.decrement_timing], chance)
        found = list(ways.values())
        found = from_independent_rates(found) if methods.decrement_rates == "independent" else found
        staying = formulas.within(1.0 - sum((way.chance for way in found), self._program.term(0)), -1e-12, 2)
        forced = staying * formulas.by_year(closing)
        if at_once:
            return [*found, Exit("retirement", 0.0, forced)], staying - forced
        return [replace(found[0], chance=found[0].chance + forced), *found[1:]], staying - forced

    def _stored_claims(self, with_flows: bool) -> dict[str, list[_Claim]]:
        """Values, and one over the accrued benefit, are needed at both ends of a year, and so are stored."""
        formulas, program, found = self._formulas, self._program, []
        for event in dict.fromkeys(way.decrement for way in self._ways):
            for name, benefit in formulas.cohorts.basis.benefits_on(event).items():
                key = f"benefits.{name}"
                share = program.choose(
                    formulas.test(f"{key}.when"), formulas.checked(f"{key}.share", 0, 1), 0.0
                )
                if benefit.cause != "any":
                    duty = formulas.checked(f"decrements.{event}.duty_share", 0, 1)
                    share *= duty if benefit.cause == "duty" else 1.0 - duty
                amount = formulas.checked(f"{key}.amount") * (formulas.checked(f"{key}.load", -1, 1) + 1.0)
                value = amount * (1.0 if benefit.paid_as == LUMP_SUM else formulas.annuity(benefit.paid_as))
                accrued = formulas.checked(f"{key}.accrues_with")
                found.append(
                    (
                        event,
                        name,
                        share,
                        (amount if with_flows else value, value, accrued, program.quotient(1.0, accrued)),
                    )
                )
        stored = iter(program.stored(*(term for *_, terms in found for term in terms)))
        claims, self._per_unit = defaultdict(list), dict[Term, Term]()
        for event, name, share, _ in found:
            claims[event].append(claim := _Claim(name, share, next(stored), next(stored), next(stored)))
            self._per_unit[claim.accrued] = next(stored)
        return claims

    def _terms(self, in_force: Term) -> Iterator[tuple[Exit, Term, dict[int, Term]]]:
        """For each way out and accrued benefit: the year's present value, by the end that it rests on."""
        for way in self._ways:
            ends, claims = END_SHARES[way.moment], self._claims[way.decrement]
            weight = in_force * way.chance * (self._discount(way.moment) * (1 / len(ends)))
            for accrued in dict.fromkeys(claim.accrued for claim in claims):
                together = [claim for claim in claims if claim.accrued is accrued]
                yield (
                    way,
                    accrued,
                    {end: weight * sum(c.share * c.value.later(end) for c in together) for end in ends},
                )

    def _adding(self, sums: dict[object, Term]) -> list[tuple[Term, Operand]]:
        return [(self._running[name], self._running[name] + value) for name, value in sums.items()]

    def _past(self) -> None:
        program, entered, reached = self._program, self._formulas.entered, self._running["reached"]
        in_force, sums = (
            program.choose(entered, reached, 0.0),
            defaultdict[object, Term](lambda: program.term(0)),
        )
        sums["past pay"] = in_force * self._pay_weight * self._pay
        for way, _, by_end in self._terms(in_force):
            sums["past", way.decrement] += sum(by_end.values())
        program.once(("now", 0), [(reached, 1.0), (self._running["in force"], 1.0)])
        carried = (reached, reached * program.choose(entered, self._staying, 1.0))
        program.loop(("start", 0), ("now", 0), [*self._adding(sums), carried])

    def _future(self, with_flows: bool) -> None:
        formulas, program, in_force = self._formulas, self._program, self._running["in force"]
        first, sums = (
            formulas.by_year(formulas.cohorts.t == 0),
            defaultdict[object, Term](lambda: program.term(0)),
        )
        service, weight = formulas.column("service"), in_force * self._pay_weight
        sums["pvfs"], sums["pv_member_contributions"] = weight * self._pay, weight * self._contribution
        sums["pv_pay_first_year"] = sums["pvfs"] * first
        sums["expected_pay"] = self._paid * first * self._pay
        sums["expected_member_contributions"] = self._paid * first * self._contribution
        for way, accrued, by_end in self._terms(in_force):
            total, name = sum(by_end.values(), program.term(0)), way.decrement
            prorated = total * program.quotient(
                1.0, service + formulas.by_year(formulas.cohorts.t + way.moment)
            )
            sums["pvfb", name] += total
            sums["prorated", name] += prorated
            sums["unearned", name] += prorated * first * (1 - way.moment)
            if 0 in by_end:
                sums["at once", name] += by_end[0] * first
                sums["units", name, accrued] += by_end[0] * ((1.0 - first) * self._per_unit[accrued])
            if 1 in by_end:
                sums["units", name, accrued] += by_end[1] * self._per_unit[accrued].later(1)
        puts = [*self._adding(sums), (in_force, in_force * self._staying)]
        for way in self._ways if with_flows else ():
            for claim in self._claims[way.decrement]:
                for end, share in END_SHARES[way.moment].items():
                    takers = in_force * formulas.column("count") * way.chance * claim.share * share
                    puts.append((program.new("flow"), takers * claim.amount.later(end)))
                    self.flows.append(Flow(way, claim.name, end))
        program.loop(("now", 0), ("stop", 0), puts)

    def _finish(self) -> None:
        formulas, program, running = self._formulas, self._program, dict(self._running)

        def total(*name: object) -> Term:
            return running.get(name if name[1:] else name[0], program.term(0))

        names = (
            "pvfs",
            "pv_pay_first_year",
            "pv_member_contributions",
            "expected_pay",
            "expected_member_contributions",
        )
        found = {name: total(name) for name in names} | {
            "payroll": formulas.column("pay"),
            FAILED: formulas.failed,
        }
        at_entry = total("past pay") + total("reached") * total("pvfs")
        served = formulas.by_member(lambda members: members.first_year < 0)
        counts = program.apply("or", served, program.apply("==", total("pvfs"), 0))
        for name in DECREMENTS:
            pvfb, units = total("pvfb", name), [(total("units", name, a), a) for a in self._per_unit]
            rate = program.quotient(total("past", name) + total("reached") * pvfb, at_entry)
            own = {
                "pvfb": pvfb,
                "aal_ean": program.choose(counts, pvfb - rate * total("pvfs"), 0.0),
                "nc_ean": rate * total("pv_pay_first_year"),
                "aal_puc": formulas.column("service") * total("prorated", name),
                "nc_puc": total("prorated", name) - total("unearned", name),
                "aal_tuc": total("at once", name) + sum(unit * accrued for unit, accrued in units),
                "nc_tuc": sum(
                    (unit * (accrued.later(1) - accrued) for unit, accrued in units), program.term(0)
                ),
            }
            found |= {decrement_column(measure, name): value for measure, value in own.items()}
        for measure in BY_DECREMENT:
            found[measure] = sum(
                (found[decrement_column(measure, name)] for name in DECREMENTS), program.term(0)
            )
        self.outputs = list(found)
        program.once(("now", 0), [(program.new("output"), value) for value in found.values()])
