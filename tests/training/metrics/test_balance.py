import numpy as np
import polars as pl
import pytest

from app.commands.output import print_metrics
from tailquote.reports.page import render_report
from tests.training.fits import trained


@pytest.mark.parametrize("limit", [1000, np.inf])
def test_an_observed_total_says_how_much_of_it_the_model_supplied(limit, capsys):
    amount = np.random.default_rng(0).exponential(1000, 4000)
    book = pl.DataFrame({"amount": np.minimum(amount, limit), "capped": amount > limit})
    bundle = trained(book, "glm", family="gamma", censored="capped", holdout=0).bundle

    # An exponential has exp(-limit / mean) of its mean above a limit.
    share = bundle.manifest.balance.modelled_share
    assert share == pytest.approx(np.exp(-limit / 1000), rel=0.1)
    print_metrics(bundle.manifest)
    for text in (capsys.readouterr().out, render_report("bi", 1, bundle)):
        assert ("own estimate for censored claims" in text) == (limit < np.inf)
