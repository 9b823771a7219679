"""The laws of the other heads, against SciPy and their definitions."""

import numpy as np
import pytest
import scoringrules
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri

from tailcast.distributions import mrice_quadrature, mrice_table, restore

X = np.array([0.05, 0.5, 2, 10, 60])


@pytest.mark.parametrize(
    ("tag", "amount", "reference"),
    [
        ("weibull", (1.5, 0.7), stats.weibull_min(0.7, scale=1.5)),
        ("inverse_gaussian", (1.2, 0.4), stats.invgauss(1.2 / 0.4, scale=0.4)),
    ],
)
def test_rain_amounts_are_scipys(tag, amount, reference):
    law = restore(tag, (0.25, *amount))
    assert law.sf([0, *X])[0] == pytest.approx(0.25 * reference.sf([0, *X]), rel=1e-6, abs=0)
    assert law.quantile([0.7, 0.8, 0.9999])[0] == pytest.approx(
        [0, *reference.isf([0.8, 0.0004])], rel=1e-6
    )
    assert law.mean().item() == pytest.approx(0.25 * reference.mean(), rel=0.01)


def test_gaussian_and_its_censoring():
    assert restore("gaussian", (1, 2)).crps([2.5]).item() == pytest.approx(
        scoringrules.crps_normal(2.5, 1, 2), rel=2e-3
    )
    censored = restore("censored:gaussian", (1, 2))
    assert censored.cdf([-0.1, 0, 3])[0] == pytest.approx([0, ndtr(-0.5), ndtr(1)])
    assert censored.quantile([0.2, 0.5])[0] == pytest.approx([0, 1])


def test_shash_is_normal_without_skew_and_follows_its_definition_with_it():
    assert restore("shash", (3, 2, 0, 1)).cdf(X)[0] == pytest.approx(stats.norm(3, 2).cdf(X))
    z = np.random.default_rng(0).normal(size=400_000)
    sample = 3 + 2 * np.sinh((np.arcsinh(z) + 0.5) * 1.4) * 2 / np.sinh(np.arcsinh(2) * 1.4)
    law = restore("shash", (3, 2, 0.5, 1.4))
    assert law.cdf(X)[0] == pytest.approx((sample[:, None] <= X).mean(axis=0), abs=0.002)
    assert law.mean().item() == pytest.approx(sample.mean(), rel=0.005)


def test_knots_pass_through_their_points_and_go_on_with_an_exponential_tail():
    levels = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.95])
    values = stats.expon(scale=2).ppf(levels)
    law = restore("knots", np.r_[ndtri(levels), values[::-1]])
    assert law.quantile(levels)[0] == pytest.approx(values, abs=1e-4)
    assert law.sf([10, 40])[0] == pytest.approx(stats.expon(scale=2).sf([10, 40]), rel=1e-3)
    assert law.reach().item() == pytest.approx(values[-1], abs=1e-4)
    assert np.isnan(law.cdf([np.nan])).all()


def test_a_mixture_is_the_mean_of_its_members():
    members = [(0.2, -1, 0.8), (0.6, 0.5, 1.2)]
    law = restore("mixture:lognormal", np.r_[3, *members])
    assert law.sf(X)[0] == pytest.approx(restore("lognormal", members).sf(X).mean(axis=0))
    assert law.quantile([0.5]).item() == 0
    assert law.cdf(law.quantile([0.7, 0.9999]))[0] == pytest.approx([0.7, 0.9999], rel=1e-6)


values = st.lists(st.floats(-20, 50), min_size=5, max_size=5)
any_law = st.one_of(
    values.map(lambda x: restore("censored:knots", [-2, -1, 0, 1, 2, *x])),
    values.map(
        lambda x: restore("mixture:gaussian", [2, x[0], abs(x[1]) + 0.1, x[2], abs(x[3]) + 0.1])
    ),
    values.map(lambda x: restore("shash", [x[0], abs(x[1]) + 0.1, x[2] / 30, np.exp(x[3] / 50)])),
    values.map(lambda x: restore("inverse_gaussian", [0.5, *np.exp(np.divide(x[:2], 10))])),
)


@given(any_law, st.lists(st.floats(1e-6, 1 - 1e-6), min_size=2, max_size=20))
def test_quantiles_never_cross_and_have_their_probability(law, levels):
    levels = np.sort(levels)
    quantiles = law.quantile(levels)[0]
    assert np.all(np.diff(quantiles) >= -1e-9)
    assert np.all(law.cdf(quantiles + 1e-4)[0] >= levels - 1e-4)
    assert np.all(law.cdf(quantiles - 1e-4)[0] <= levels + 1e-4)


def test_the_shipped_mrice_table_is_what_quadrature_gives():
    with np.load(mrice_table.COARSE) as shipped:
        for name, values in mrice_quadrature.coarse().items():
            np.testing.assert_allclose(shipped[name], values, atol=1e-5)
