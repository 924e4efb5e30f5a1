"""Lifetime requests, and likelihoods written with scipy.stats alone."""

import numpy as np
from scipy import optimize

from solvers import FitLifetimeRequest, fit_lifetime
from solvers.validation import validate

AGE = {"kind": "age_replacement", "costs": {"preventive": 1, "failure": 5}}


def ask(records, **options):
    request = {"records": records, "distributions": ["weibull"], **options}
    return fit_lifetime(validate(FitLifetimeRequest, request))


def censored(lives, end=np.inf):
    return [{"time": min(life, end), "failed": life < end} for life in np.asarray(lives).tolist()]


def log_likelihood(law, records):
    """Of a scipy law, whose parameters may be arrays [record]."""
    defaults = {"time": 0, "failed": True, "entry": 0, "last_seen_working": np.nan, "count": 1}
    time, failed, entry, seen, count = (
        np.array([record.get(name, default) for record in records])
        for name, default in defaults.items()
    )
    with np.errstate(all="ignore"):
        ended = np.where(np.isnan(seen), law.logpdf(time), np.log(law.sf(seen) - law.sf(time)))
        total = count @ (np.where(failed, ended, law.logsf(time)) - law.logsf(entry))
    return total if np.isfinite(total) else -1e100


def simplex_maximum(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 5000}
    found = optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options)
    return found.x, -found.fun


def message(answer, code):
    return " ".join(notice.message for notice in answer.warnings if notice.code == code)
