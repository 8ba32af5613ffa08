import pytest
import torch

from tests.messages import refused
from tests.training.fits import configure, regression_book, trained
from training.config import load_config, parse_option
from training.errors import ConfigError

BOOK = regression_book(300).with_columns(capped=False)


@pytest.mark.parametrize(
    ("kind", "options", "settings", "named"),
    [
        ("mnd", {}, {}, "no model kind 'mnd'"),
        ("glm", {"components": 3}, {}, "'components' is no option of glm"),
        ("mdn", {"component": 3}, {}, "Did you mean 'components'"),
        ("mdn", {"components": 0}, {}, "components = 0"),
        ("mdn", {}, {"family": "poisson"}, "mdn does not support --family poisson"),
        ("cann", {}, {"family": "lognormal"}, "gamma or poisson"),
        ("glm", {}, {"exposure": "x"}, "--exposure needs --family poisson"),
        ("glm", {"tail": True}, {"family": "poisson", "truncation": 0}, "--truncation, tail"),
        ("glm", {"tail_level": 0.95}, {}, "tail_level can't be set without tail"),
        ("spliced", {"tail": False}, {}, "tail = False"),
        ("spliced", {"tail_threshold": 9e3, "tail_level": 0.9}, {}, "tail_level"),
        ("mdn", {"formula": "x"}, {}, "formula can't be set without anchor"),
        ("mdn", {"hidden": [], "members": 3}, {}, "members can't be set with hidden"),
        ("mdn", {"energy_weight": 0.5}, {"family": "gamma"}, "energy_weight"),
        ("mdn", {"energy_weight": 0.5}, {"truncation": 1}, "energy_weight"),
        ("drn", {"loss": "jbce"}, {"truncation": 1}, "jbce"),
        ("ddr", {"formula": "x"}, {}, "'formula' is no option of ddr"),
        ("flow", {"tail": True, "tail_index": "hill"}, {}, "tail_index"),
        ("cann", {"glm_column": "x", "ridge": 1}, {}, "ridge can't be set beside glm_column"),
        ("cann", {"balance": True, "max_epochs": 0}, {"truncation": 1}, "balance"),
        ("glm", {"formula": "x"}, {"features": ["group"]}, "different factors"),
        ("glm", {}, {"weight": "amount"}, "both --target and --weight"),
        ("glm", {}, {"truncation": "-5"}, "--truncation must be"),
        ("glm", {"ridge": True}, {}, "ridge = True"),
        ("glm", {"formula": "x", "splines": 4}, {}, "splines"),
        ("glm", {}, {"bootstrap": 5}, "19 or more"),
        ("glm", {}, {"counts_above": 5}, "--counts-above needs"),
        ("glm", {}, {"seed": -1}, "seed = -1"),
        ("glm", {}, {"schema": {"categorial": ["x"]}}, r"`categorial` in the config's \[schema\]"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(kind, options, settings, named):
    with refused(ConfigError, named):
        trained(BOOK, kind, options, **settings)


def test_flags_override_the_file_option_by_option(tmp_path):
    file = tmp_path / "fit.toml"
    file.write_text(
        'target = "paid"\nmodel = "mdn"\nseed = 4\n[options]\nmembers = 2\ncomponents = 5'
    )

    config = load_config(file, {"seed": 7, "options": {"components": 3}})

    assert (config.target, config.seed) == ("paid", 7)
    assert config.options == {"members": 2, "components": 3}


def test_a_stored_config_loads_as_it_was():
    config = configure("glm", {"ridge": "auto"}, schema={"categorical": ["x"]}, truncation="x")
    assert load_config(None, config.model_dump(mode="json")) == config


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=3", 3),
        ("a = [8, 8]", [8, 8]),
        ("a=true", True),
        ("a=bs(x, df=4) + y", "bs(x, df=4) + y"),
    ],
)
def test_an_option_is_toml_or_else_text(text, value):
    assert parse_option(text) == ("a", value)


@pytest.mark.skipif(torch.cuda.is_available(), reason="there is a GPU")
def test_cuda_is_refused_where_there_is_no_gpu():
    with pytest.raises(ConfigError, match="needs a GPU"):
        trained(BOOK, "glm", device="cuda")
