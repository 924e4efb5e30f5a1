"""The check that every cost rate passes before it is returned.

By the renewal-reward theorem an answer's rate, its cycle and the model's prices constrain one
another. With L the mean length, p the probabilities of the endings, c their prices, r the reward
rate and δ the discount rate:

    Σp = 1 if L is finite;    L is finite if the policy or the unit's life bounds it;
    rate = mean cost / L  and  rate ≥ Σp·c / L − r    if δ = 0;
    rate ≥ min c · δ / (e^(δL) − 1) − r               if δ > 0, by Jensen's inequality.

With an interval I, a unit that is in service for a time S has at least S/I − 1 inspections, whose
price is added to Σp·c.
"""

import math

from solvers.core.answers import Answer
from solvers.core.model import ReplacementModel
from solvers.core.policy import Ending, Timing
from solvers.errors import UnsupportedError

# Probabilities and means carry no error of their own, so they get ten times that promised of a
# rate. The check is for answers that are impossible, not for those that are slightly off.
_SLACK = 1e-3
_ENDINGS = tuple(each for each in Ending if each != Ending.in_service)
_LARGEST_EXPONENT = 700


def checked(answer: Answer, model: ReplacementModel, timing: Timing) -> Answer:
    """The answer; or an `UnsupportedError` if it is impossible, so that `auto` simulates."""
    if contradiction := _contradiction(answer, model, timing):
        message = (
            f"The {answer.method} method gave a cost rate of {answer.cost_rate:.6g}, which cannot "
            f"be right: {contradiction}. Try the other method."
        )
        raise UnsupportedError(message, ("method",))
    return answer


def _contradiction(answer: Answer, model: ReplacementModel, timing: Timing) -> str | None:
    cycle, rate, error = answer.cycle, answer.cost_rate, answer.cost_rate_error
    shares = {each: getattr(cycle.probabilities, each.name) for each in _ENDINGS}
    total, length = sum(shares.values()), cycle.mean_length
    if error < 0 or min(shares.values()) < 0 or total > 1 + _SLACK:
        return "its error or its probabilities are out of range"
    if length is None:
        if not model.hides_failures() and _is_length_bounded(answer, timing):
            return "its cycle is unbounded, although the policy or the unit's life ends it"
        return None
    if length <= 0:
        return "its cycle takes no time"
    if total < 1 - _SLACK - error / (abs(rate) or math.inf):
        return f"the endings of its cycle have a probability of only {total:.6g}"
    discount_rate = model.discounting()
    if cycle.mean_cost is not None and not discount_rate:
        ratio = cycle.mean_cost / length
        if abs(rate - ratio) > error + _SLACK * abs(ratio):
            return f"its cycle's cost over its length is {ratio:.6g}"
    if not model.is_random:
        return None
    prices = {each: model.replacement_cost(each) for each, share in shares.items() if share}
    if discount_rate:
        growth = math.expm1(min(discount_rate * length, _LARGEST_EXPONENT))
        least = min(prices.values(), default=0) * discount_rate / growth if growth else 0.0
        least *= discount_rate * length < _LARGEST_EXPONENT
    else:
        least = sum(shares[each] * price for each, price in prices.items()) / length
        least += _least_inspections(answer, length) * (model.inspection_cost() or 0.0) / length
    if rate + error < (1 - _SLACK) * least - (1 + _SLACK) * model.reward_rate():
        paid = "replacements" if answer.policy.I is None else "replacements and inspections"
        return f"its {paid} alone cost {least:.6g}"
    return None


def _least_inspections(answer: Answer, length: float) -> float:
    share = 1.0 if answer.availability is None else answer.availability
    return max(share * length / answer.policy.limit("I") - 1, 0.0)


def _is_length_bounded(answer: Answer, timing: Timing) -> bool:
    """Whether the mean cycle must be finite, in a model whose rate would else be 0."""
    policy = answer.policy
    if answer.cost_rate != 0:
        return False
    has_last_age = policy.T is not None and timing == "at_age"
    has_last_age |= policy.boundary is not None and min(policy.boundary.levels) == 0
    return has_last_age or answer.run_to_failure.mean_life is not None
