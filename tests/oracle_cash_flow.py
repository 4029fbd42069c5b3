"""A bookkeeper's cash flow, a year at a time in the money of its day. It shares no code with ours.

Lifetimes are whole years, and the plant has only the paper's parts, with no wear.
"""

from collections import defaultdict

PRICED = {
    "wind": ("wind_mw", "capex_per_kw", 1e3),
    "solar": ("solar_mw", "capex_per_kw", 1e3),
    "electrolyser": ("electrolyser_mw", "capex_per_kw", 1e3),
    "hydrogen_tank": ("hydrogen_tank_nm3", "capex_per_nm3", 1),
    "fuel_cell": ("fuel_cell_mw", "capex_per_kw", 1e3),
    "battery": ("battery_mwh", "capex_per_kwh", 1e3),
    "synthesis": ("synthesis_t", "capex_per_annual_t", 1),
}


def purchases(plant, design):
    """Each one's year, real cost and life; a year's upkeep; and the worth of what is left."""
    last, rate, bought, upkeep, left = plant.project.years, plant.discount_rate, [], 0, 0
    for name, (size, price, scale) in PRICED.items():
        part = getattr(plant, name)
        cost, life = getattr(design, size) * getattr(part, price) * scale, int(part.lifetime_years)
        upkeep += cost * part.om_share
        bought.append((0, cost * plant.project.indirect_share, last))
        for start in range(0, last, life):
            own = [(start, cost, life)]
            if name == "electrolyser" and (every := int(part.stack_years or 0)):
                own += [
                    (start + t, part.stack_share * cost, every) for t in range(every, life, every)
                ]
            bought += [each for each in own if each[0] < last]
        # What is left is the last one's rent to come, less what it has still to buy.
        rent = sum(paid / (1 + rate) ** (year - start) for year, paid, _ in own)
        rent /= sum((1 + rate) ** -age for age in range(1, life + 1))
        left += sum(
            rent / (1 + rate) ** (year - last) for year in range(last + 1, start + life + 1)
        )
        left -= sum(paid / (1 + rate) ** (year - last) for year, paid, _ in own if year >= last)
    bought += [(0, line.capital or 0, last) for line in plant.extras.values()]
    return bought, upkeep, left


def books(plant, design, prices, tonnes, tax_rate, inflation, debt_share, debt_rate, debt_years):
    """For each year, the real ``net`` and ``equity``, and the ``dscr`` while there is a loan."""
    last, building = plant.project.years, plant.project.build_years
    bought, upkeep, left = purchases(plant, design)
    spent, allowed = defaultdict(float), defaultdict(float)
    for when, cost, life in bought:
        for year in [when] if when else range(1 - building, 1):
            paid = cost / (1 if when else building) * (1 + inflation) ** year
            spent[year] += paid
            for age in range(1, life + 1):
                allowed[min(when + age, last)] += paid / life
    rows, owed, payment, losses = {}, 0, 0, {"project": 0, "owners": 0}

    def tax(whose, profit):
        taxable = profit - losses[whose]
        losses[whose] = max(-taxable, 0)
        return tax_rate * max(taxable, 0)

    for year in range(1 - building, last + 1):
        index, cash = (1 + inflation) ** year, 0
        if year > 0:
            made = tonnes[year - 1]
            cash = prices[year - 1] * made - upkeep
            for line in plant.extras.values():
                if year <= (line.years or last):
                    cash -= (line.yearly or 0) + (line.per_t or 0) * made
            cash -= (plant.offtake.penalty_per_t or 0) * ((plant.offtake.t_per_year or 0) - made)
        cash, sold = cash * index, left * index * (year == last)
        if year == 1:
            payment = owed / sum((1 + debt_rate) ** -n for n in range(1, debt_years + 1))
        interest = owed * debt_rate if year <= debt_years else 0
        repaid = payment - interest if 0 < year <= debt_years else 0
        drawn = debt_share * spent[year] if year <= 0 else 0
        owed += drawn - repaid
        before_tax = cash + sold - spent[year]
        plain = tax("project", cash + sold - allowed[year])
        geared = tax("owners", cash + sold - allowed[year] - interest)
        rows[year] = {
            "net": (before_tax - plain) / index,
            "equity": (before_tax - geared + drawn - interest - repaid) / index,
            "dscr": (cash - geared) / payment if 0 < year <= debt_years else float("nan"),
        }
    return rows
