"""What a plan costs, and how many assets fail, against the size of its budget."""

from service.plots import words
from service.plots.canvas import BLUE, GREY, INK, RED, Drawing, FigurePage
from solvers import Plan
from solvers.core.measures import UnitLabels
from solvers.errors import InputError


def picture(_: object, answer: Plan) -> Drawing:
    points = [each for each in answer.budget_curve if each.excess_cost is not None]
    if not points:
        message = "Ask for the plan with `budget_factors`, such as [0.5, 1, 1.5, 2]."
        raise InputError(message, ("budget_curve",))
    own, oldest = sum(each.budget or 0 for each in answer.periods), answer.oldest_first
    rows = {each.budget: (each.excess_cost, each.failures) for each in points}
    rows = dict(sorted((rows | {own: (answer.excess_cost, answer.total.failures)}).items()))
    labels = UnitLabels.of(answer.measured_in)

    def paint(page: FigurePage) -> None:
        names = (labels.heading("Excess cost", "money"), "Expected failures")
        simple = oldest and (oldest.excess_cost, oldest.failures)
        for at, (axes, colour) in enumerate(zip(page.panels(2), (BLUE, RED), strict=True)):
            axes.plot(
                list(rows), [each[at] or 0 for each in rows.values()], "o-", ms=3.5, color=colour
            )
            axes.plot(own, rows[own][at] or 0, "o", ms=8, color=INK, label="This plan")
            if simple:
                axes.plot(own, simple[at], "D", ms=6, mfc="none", color=GREY, label="Oldest first")
            axes.set(xlabel=labels.heading("Budget of all periods", "money"), ylabel=names[at])
            axes.set_ylim(bottom=min(0, *(1.1 * (each[at] or 0) for each in rows.values())))

    note = f"This plan has a budget of {words.amount(own, labels, 'money')}."
    if larger := [budget for budget in rows if budget > own]:
        (cost, failures), more = rows[larger[0]], larger[0] - own
        note += (
            f" With {words.amount(more, labels, 'money')} more, it would save "
            f"{words.amount(answer.excess_cost - (cost or 0), labels, 'money')} and expect "
            f"{words.number(failures or 0, 3)} failures in place of "
            f"{words.number(answer.total.failures, 3)}."
        )
    return Drawing("What the budget buys", note + words.warnings_caption(answer.warnings), paint)
