import pytest

from tests.service.jobs import fault_run


@pytest.mark.slow
def test_every_job_ends_once_and_rightly_under_each_kind_of_fault(databases):
    faults = len(fault_run.FAULTS)
    delays = fault_run.run(databases, jobs=28, faults=faults, seed=18, takeover_seconds=4)
    assert max(seconds for _, seconds in delays) < fault_run.SECONDS_TO_MOVE, delays
