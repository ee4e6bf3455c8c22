"""A plan that can be valued in the head. With no interest and no decrements, each member's PVFB is:

active: service × pay; retired: 10 × benefit × (1 + survivor fraction); disabled and survivor: 10 × benefit;
deferred: 5 × benefit; nonvested: contributions. Plan B pays double.
"""

PLAN = """
assumptions = { interest = 0, pay_growth = 0, final_retirement_age = 65 }
provisions.accrued_benefit = "service"
plans = { A.formulas.size = 1, B.formulas.size = 2 }
[benefits]
active = { on = "retirement", amount = "size * at_valuation(service * pay)", paid_as = "lump_sum" }
retired = { on = "retired", amount = "size * 10 * benefit * (1 + survivor_fraction)", paid_as = "lump_sum" }
disabled = { on = "disabled", amount = "size * 10 * benefit", paid_as = "lump_sum" }
survivor = { on = "survivor", amount = "size * 10 * benefit", paid_as = "lump_sum" }
deferred = { on = "deferred", amount = "size * 5 * benefit", paid_as = "lump_sum" }
nonvested = { on = "nonvested", amount = "size * contributions", paid_as = "lump_sum" }
"""
DATED = "format = 1\nvaluation_date = 2024-06-30\n"
HEADER = "member_id,plan,status,sex,birth_date,service,pay,benefit,survivor_fraction,contributions"
_USUAL = {
    "active": {"birth_date": "1980-06-30", "service": 10, "pay": 50_000, "contributions": 1},
    "nonvested": {"birth_date": "1990-06-30", "contributions": 700},
}


def member(member_id, status="active", **cells):
    usual = _USUAL.get(status, {"birth_date": "1954-06-30", "benefit": 20_000})
    return {"member_id": member_id, "plan": "A", "status": status, "sex": "F", **usual, **cells}


def csv(*members):
    names = list(dict.fromkeys([*HEADER.split(","), *(name for cells in members for name in cells)]))
    rows = [names, *([str(cells.get(name, "")) for name in names] for cells in members)]
    return "".join(",".join(row) + "\n" for row in rows)


def listed(results, *columns, checks=None):
    """The findings, with effects to the cent."""
    found = results.findings.with_columns(results.findings["pvfb_effect"].round(2))
    return (found.filter(found["check"].is_in(checks)) if checks else found).select(columns).rows()


def exhibit(results, sheet):
    """An exhibit's rows as plain values."""
    rows = results._presentation.workbooks["census-exhibits.xlsx"][sheet].rows
    return [tuple(getattr(cell, "value", cell) for cell in row.cells) for row in rows]
