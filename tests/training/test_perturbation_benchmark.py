import numpy as np
import pytest

from benchmarks.perturbation import spoil
from tailcast.feeds import read_files
from tailcast.feeds.quality import check
from tests.support.weather import save, simulated


def test_light_faults_touch_few_hours_and_leave_the_truth_alone(tmp_path):
    files = [x for x in save(simulated(3, 720), tmp_path) if x != "--stations"]
    truth = check(read_files(files).observations())
    before = truth.copy(deep=True)
    seen = spoil(truth, 0.2, np.random.default_rng(0))
    assert truth.equals(before)
    assert seen["wind_speed"].isnull().equals(truth["wind_speed"].isnull())
    changed = abs(seen["wind_speed"] - truth["wind_speed"]) > 0
    assert float(changed.mean()) == pytest.approx(0.11, abs=0.07)
    assert seen["wind_speed"].min() >= 0
