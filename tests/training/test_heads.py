"""Every head against its NumPy twin, which is itself tested against SciPy and simulation."""

import numpy as np
import pytest
import torch

from tailcast.distributions import MRice, restore
from tailcast.distributions.reporting import interval
from tailcast_training.heads import HEADS


@pytest.fixture(params=HEADS)
def head(request):
    return HEADS[request.param]()


def parameters_of(head, spread=0.7):
    raw = spread * torch.randn(50, head.width, generator=torch.Generator().manual_seed(0))
    return raw.requires_grad_(), head(raw.double(), torch.tensor(3.0))


def test_pytorch_and_numpy_agree(head):
    parameters = parameters_of(head)[1].detach()
    law = restore(head.law, parameters)
    x = torch.tensor([-1, 0, 0.05, 1, 4, 12, 40], dtype=torch.float64)
    levels = torch.tensor([0.01, 0.5, 0.9, 0.9999], dtype=torch.float64)
    observed = torch.linspace(0, 10, 50, dtype=torch.float64)
    np.testing.assert_allclose(head.cdf(parameters, x), law.cdf(x), atol=1e-7)
    np.testing.assert_allclose(head.sf(parameters, x), law.sf(x), rtol=1e-5, atol=1e-15)
    np.testing.assert_allclose(head.quantile(parameters, levels), law.quantile(levels), rtol=1e-5)
    np.testing.assert_allclose(head.mean(parameters), law.mean(), rtol=0.01)
    np.testing.assert_allclose(head.crps(parameters, observed), law.crps(observed), rtol=0.01)


def test_the_loss_is_the_probability_of_the_reported_interval(head):
    parameters = parameters_of(head)[1].detach()
    bounds = interval(np.arange(50) % 5, 1.0)
    expected = np.diff(restore(head.law, parameters).cdf(bounds))[:, 0]
    found = torch.exp(-head.loss(parameters, torch.from_numpy(bounds)))
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-12)


def test_wild_outputs_and_outliers_give_a_valid_law_and_finite_gradients(head):
    raw, parameters = parameters_of(head, spread=20)
    restore(head.law, parameters.detach())
    bounds = torch.from_numpy(interval(np.resize([0, 0.1, 90], 50), 0.1))
    head.loss(parameters.float(), bounds.float()).sum().backward()
    assert raw.grad.isfinite().all()


def test_rounded_reports_give_back_the_unrounded_law():
    truth, head = MRice((5, 0.6, 0.3)), HEADS["mrice"]()
    reports = truth.from_normal(np.random.default_rng(0).normal(size=5000))[0].round()
    values, counts = np.unique(reports, return_counts=True)
    bounds, raw = torch.from_numpy(interval(values, 1.0)), torch.zeros(1, 3, requires_grad=True)
    optimiser = torch.optim.Adam([raw], 0.05)
    for _ in range(300):
        optimiser.zero_grad()
        (
            head.loss(head(raw.double(), torch.tensor(4.0)), bounds) @ torch.tensor(counts).double()
        ).backward()
        optimiser.step()
    fitted = MRice(head(raw, torch.tensor(4.0)).detach())
    np.testing.assert_allclose(
        fitted.quantile([0.05, 0.5, 0.95]), truth.quantile([0.05, 0.5, 0.95]), atol=0.05
    )
