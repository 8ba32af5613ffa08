import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from training.fitting.bayes.gradients import closed_form, single_form
from training.fitting.bayes.likelihood import RowLikelihood
from training.laws.base import Role
from training.laws.batch import Batch
from training.laws.mixture import ComponentHead, ComponentStart
from training.laws.shapes import ShapeHead
from training.laws.tail import ANY_MEAN, FINITE_MEAN, TailHead, TailStart

ROWS = 400
AMOUNTS = np.random.default_rng(0).lognormal(8, 1.5, ROWS)


def by_hand_and_by_autograd(head, form=closed_form, dtype=float):
    """At outputs scattered widely enough that some pass every limit and wall."""
    amount = torch.from_numpy(AMOUNTS)
    batch = Batch(amount, None, None, amount, torch.ones(ROWS), None, None, None)
    outputs = np.random.default_rng(1).normal(size=(len(head.outputs), ROWS))
    outputs += [[each.start] for each in head.outputs]
    outputs[-1, :5] = -12
    rows = RowLikelihood(head, batch, 0 * outputs, np.ones(ROWS), ROWS)
    return form(head, batch, ROWS)(outputs.astype(dtype)), rows.by_autograd(outputs)


@pytest.mark.parametrize("index", [None, FINITE_MEAN, ANY_MEAN])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_a_shapes_likelihood_and_gradient_are_those_of_its_law(size, index):
    starts = [ComponentStart(1 / size, 7.0 + at, 1.0) for at in range(size)]

    found, expected = by_hand_and_by_autograd(ShapeHead(starts, (0.3, 2.0), index))

    assert_allclose(found[0], expected[0], rtol=1e-9)
    assert_allclose(found[1], expected[1], rtol=1e-7, atol=1e-9)


def test_single_precision_keeps_four_digits():
    head = ShapeHead([ComponentStart(0.5, 7.0 + at, 1.0) for at in (0, 1)], (0.3, 2.0), FINITE_MEAN)

    found, expected = by_hand_and_by_autograd(head, single_form, np.float32)

    for own, exact in zip(found, expected, strict=True):
        assert own.dtype == np.float32
        assert_allclose(own, exact, rtol=1e-4, atol=1e-3)


def test_a_tails_likelihood_and_gradient_are_those_of_its_law():
    body = ComponentHead("lognormal", (8.0, 0.4), (Role.FIXED, Role.FIXED))
    head = TailHead(body, TailStart(5000, 0, 0.3, 6000, 0.4), per_risk=False, prior=FINITE_MEAN)

    found, expected = by_hand_and_by_autograd(head)

    in_tail = expected[1][-2] > 0
    assert in_tail.sum() > 100
    assert_allclose(found[0][in_tail], expected[0][in_tail], rtol=1e-9)
    assert_allclose(found[1][-3:], expected[1][-3:], rtol=1e-7, atol=1e-9)
