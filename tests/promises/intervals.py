"""The correction of intervals that ran past what is possible, worked out on what was printed."""

from fractions import Fraction
from math import inf

SHARES = ("efficiency_share", "bumped_share", "deficit_share")
AMOUNTS = ("bound", "vcg_revenue", "efficiency", "bumped")


def cut_to_the_possible(command, printed):
    """A command's JSON with each such end at its limit, and every other number as it was."""
    if command.split()[0] not in ("tournament", "sweep", "entry", "decay", "bayes"):
        return printed
    mechanism = command.partition("--mechanism ")[2].partition(" ")[0] or "paper"
    return {
        table: [row | ends(table, row, mechanism, "--reserve s1=" in command) for row in rows]
        if isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        else rows
        for table, rows in printed.items()
    }


def ends(table, row, mechanism, reserve_by_slot):
    name = row.get("mechanism", mechanism).partition(":")[0]
    alpha, gamma = Fraction(row.get("alpha", "1/4")), Fraction(row.get("gamma", 1) or 0)
    proved = name == "paper" and alpha < gamma / (1 + gamma) and not reserve_by_slot
    least = {f"{measure}_low": 0 for measure in SHARES + AMOUNTS}
    most = {f"{measure}_high": 1 for measure in (*SHARES, "effective_efficiency_share")}
    if table == "regrets":
        least["low"] = 0
    if proved or name in ("vcg", "posted-price"):
        least |= {"revenue_low": 0, "revenue_share_low": 0, "held_out_low": 0}
    if proved:
        most["speculator_share_of_opt_high"] = float(alpha / gamma)
        most |= {"captured_high": 1, "total_high": 1}
        if count := row.get("speculators"):
            most |= {"each_high": 1 / count, "last_high": 1 if count == 1 else inf}
        ranked = table == "ranking" and row["role"] == "speculator"
        if ranked or table == "profits" or row.get("team") in ("competing", "colluding"):
            most["high"] = 1
    return {
        key: nearer(row[key], limit)
        for nearer, limits in ((max, least), (min, most))
        for key, limit in limits.items()
        if row.get(key) is not None
    }
