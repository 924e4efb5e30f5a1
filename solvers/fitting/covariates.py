"""From the records' named covariates to the columns of a regression, and back."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from solvers.core.answers import Notice
from solvers.errors import InputError
from solvers.fitting.accelerated_life import at_covariates
from solvers.fitting.likelihood import Estimate, NoFitError
from solvers.fitting.ranking import Fit, ParameterInterval, parameter_intervals
from solvers.laws.distributions.regression import Regression, check_covariates
from solvers.numerics.arrays import Bools, Floats
from solvers.numerics.normal_scores import two_sided_score

Values = Mapping[str, float | str]

# Each category is a column. More are the units' ids, and the work grows as their square.
_MOST_COLUMNS = 200
# Values that differ by less than this share differ only by rounding.
_ROUNDING = 1e-12
# The share of a column's standard deviation that the columns before it do not explain. Below the
# first, it is rounding; below the second, its variance inflation factor is over 100.
_COLLINEAR, _NEARLY_COLLINEAR = 1e-6, 0.1
# A baseline e^80 = 6e34 times the records' lives could leave the range that a request may hold.
_LARGEST_LOG_FACTOR = 80.0


class DesignMatrix:
    """The covariates as columns: one for a number, and one for each category but the first.

    The search sees them centred and whitened (by QR), so that neither their units nor their
    correlations matter to it.
    """

    def __init__(
        self, given: Mapping[str, Sequence[float | str]], counts: Floats, at: Values | None
    ) -> None:
        self._categories: dict[str, list[str]] = {}
        self._columns: list[tuple[str, str | None]] = []
        self._ranges: dict[str, tuple[float, float]] = {}
        self._constant: list[str] = []
        self._typical: dict[str, float | str] = {}
        shares = counts / counts.sum()
        columns = [each for name in given for each in self._add(name, given[name], shares)]
        self._raw = np.array(columns).reshape(-1, counts.size).T  # [row, column]
        self._centre = shares @ self._raw
        centred = self._raw - self._centre
        deviations = np.sqrt(shares @ centred**2)
        standard = np.sqrt(shares)[:, None] * centred / deviations
        # Rows of zeros keep the factor square when there are more columns than records.
        padding = np.zeros((deviations.size, deviations.size))
        self._triangle = np.asarray(np.linalg.qr(np.vstack([standard, padding]), mode="r"))
        for names in self._dependent(_COLLINEAR):
            raise NoFitError(
                f"The covariates {names} are collinear: one follows from the others, so their "
                "effects cannot be told apart. Leave one out."
            )
        self._whitening = np.linalg.inv(self._triangle) / deviations[:, None]
        self.matrix: Floats = centred @ self._whitening
        """[row, column]"""
        self.at = {**self._typical, **(at or {})}
        """The covariates of the unit that the answer describes."""
        self._assumed = [name for name in self._typical if name not in (at or {})]
        check_covariates(self.at, self._effects(np.zeros(deviations.size)), "at")
        self.target = self._row(self.at)
        """Its row of `matrix`."""

    def require_failures(self, failed: Bools) -> None:
        """Refuse a column whose coefficient is infinite, as all failures are at one end of it."""
        for name, categories in self._categories.items():
            own = [index for index, column in enumerate(self._columns) if column[0] == name]
            failures = self._raw[failed][:, own].sum(axis=0)
            totals = (failed.sum() - failures.sum(), *failures)
            for category, total in zip(categories, totals, strict=True):
                if not total:
                    raise NoFitError(
                        f'No unit in the category "{category}" of `{name}` has failed, so its life '
                        "has no estimate. Merge it with another, or leave its records out."
                    )
        for (name, _), column in zip(self._columns, self._raw.T, strict=True):
            for end in self._ranges.get(name, ()):
                if (column[failed] == end).all():
                    raise NoFitError(
                        f"Every failure has the same `{name}`, {end:g}, which is the end of its "
                        "range, so its effect has no estimate. Leave it out."
                    )

    def complete(self, fit: Fit, estimate: Estimate, confidence: float) -> Fit:
        """A fit of the whitened columns, restated for the caller's covariates."""
        size, score = len(estimate.space.names), two_sided_score(confidence)
        values = self._whitening @ estimate.point[size:]
        covariance = self._whitening @ estimate.covariance[size:, size:] @ self._whitening.T
        coefficients = {
            name if category is None else f"{name}={category}": ParameterInterval(
                estimate=value,
                standard_error=error,
                low=value - score * error,
                high=value + score * error,
            )
            for (name, category), value, error in zip(
                self._columns, values, np.sqrt(covariance.diagonal()), strict=True
            )
        }
        reference = {n: v for n, v in self._typical.items() if not isinstance(v, str)}
        at_reference = at_covariates(estimate, self._row(reference))
        at_zero = self.has_baseline_at_zero(estimate)
        reported = at_covariates(estimate, self._row({})) if at_zero else at_reference
        fields = {"coefficients": self._effects(values), "reference": reference}
        fields |= {"covariates": self.at}
        try:
            regression = Regression.model_validate(
                {"baseline": at_reference.distribution, **fields}
            )
        except ValueError:
            message = "The covariates in `at` are too far from the records'. Check their units."
            raise InputError(message, ("at",)) from None
        update = {
            "distribution": reported.distribution,
            "parameters": parameter_intervals(reported, confidence),
            "coefficients": coefficients,
            "regression": regression,
        }
        return fit.model_copy(update=update)

    def has_baseline_at_zero(self, estimate: Estimate) -> bool:
        coefficients = estimate.point[len(estimate.space.names) :]
        return bool(abs(self._row({}) @ coefficients) < _LARGEST_LOG_FACTOR)

    def notices(self, is_at_used: bool) -> Iterator[Notice]:
        for name in self._constant:
            message = (
                f"The covariate `{name}` is constant in these records, so they cannot show its "
                "effect. It is given none."
            )
            yield Notice(code="constant_covariate", message=message)
        for names in self._dependent(_NEARLY_COLLINEAR):
            message = (
                f"The covariates {names} are nearly collinear, so the records show their joint "
                "effect but hardly that of each. Leave one out."
            )
            yield Notice(code="collinear_covariates", message=message)
        for name, (least, most) in self._ranges.items():
            if not least <= float(self.at[name]) <= most:
                message = f"In `at`, `{name}` is outside the records' range, {least:g} to {most:g}."
                yield Notice(code="covariate_extrapolation", message=message)
        if is_at_used and self._assumed:
            values = ((name, self.at[name]) for name in self._assumed)
            shown = (f"{n} = {v}" if isinstance(v, str) else f"{n} = {v:.4g}" for n, v in values)
            message = (
                f"B-lives, reliability and the policy are for a typical unit: {', '.join(shown)}. "
                "Give `at` for another."
            )
            yield Notice(code="typical_covariates", message=message)

    def _add(self, name: str, values: Sequence[float | str], shares: Floats) -> list[Floats]:
        """Take note of one covariate, and return its columns."""
        if not isinstance(values[0], str):
            column = np.array(values, np.float64)
            if np.ptp(column) <= _ROUNDING * np.abs(column).max():
                self._typical[name] = values[0]
                self._constant.append(name)
                return []
            self._typical[name] = float(shares @ column)
            self._ranges[name] = float(column.min()), float(column.max())
            self._columns.append((name, None))
            return [column]
        categories = self._categories[name] = sorted(set(map(str, values)))
        self._columns += [(name, category) for category in categories[1:]]
        if len(self._columns) > _MOST_COLUMNS:
            raise NoFitError(
                f"The covariate `{name}` has {len(categories):,} categories, and a fit takes "
                f"{_MOST_COLUMNS} coefficients in all. Merge some, or leave it out."
            )
        numbers = {category: number for number, category in enumerate(categories)}
        codes = np.array([numbers[str(value)] for value in values])
        self._typical[name] = categories[np.bincount(codes, shares).argmax()]
        if len(categories) == 1:
            self._constant.append(name)
        return [(codes == number).astype(np.float64) for number in range(1, len(categories))]

    def _row(self, values: Values) -> Floats:
        """A number that is left out is 0, and a category is the first."""
        raw = [
            float(values.get(name, 0.0) if category is None else values.get(name) == category)
            for name, category in self._columns
        ]
        return np.asarray((raw - self._centre) @ self._whitening)

    def _effects(self, values: Floats) -> dict[str, float | dict[str, float]]:
        """Coefficients [column] in the form that a `regression` holds them."""
        by_column = dict(zip(self._columns, values.tolist(), strict=True))
        return {
            name: {each: by_column.get((name, each), 0.0) for each in self._categories[name]}
            if name in self._categories
            else by_column.get((name, None), 0.0)
            for name in self._typical
        }

    def _dependent(self, unexplained: float) -> Iterator[str]:
        """For each column that those before it all but determine, the covariates involved."""
        triangle = self._triangle
        for index in np.flatnonzero(np.abs(triangle.diagonal()) < unexplained).tolist():
            weights = np.abs(np.linalg.solve(triangle[:index, :index], triangle[:index, index]))
            involved = [*np.flatnonzero(weights > _NEARLY_COLLINEAR * weights.max()), index]
            names = dict.fromkeys(f"`{self._columns[each][0]}`" for each in involved)
            if len(names) > 1 or unexplained == _COLLINEAR:
                yield " and ".join(names)
