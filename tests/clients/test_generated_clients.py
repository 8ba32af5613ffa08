"""Clients made as openapi/README.md says, against a real server."""

import math
import os
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.clients.awkward import SCHEMA
from tests.clients.toolchains import CHECKOUT, Project
from tests.model_registry.bundles import Truth

pytestmark = pytest.mark.clients

DOCUMENT = CHECKOUT / "openapi" / "openapi.json"
RUNNABLE = ["python", "typescript", "java"]


def generated(language, shell, document):
    project = Project(language, shell)
    log = project.generate(document)
    # openapi-generator gives these two for any 3.1 document with `additionalProperties: false`.
    harmless = re.compile("3.1 support is still in beta|Failed to get the schema name: null")
    complaints = re.findall(r".*\b(?:WARN|ERROR)\b.*", log)
    assert [line for line in complaints if not harmless.search(line)] == []
    return project


@pytest.fixture
def typed_document(server, tmp_path):
    file = tmp_path / "awkward.json"
    file.write_bytes(server.get("/v1/models/awkward/openapi.json").raise_for_status().content)
    return file


@pytest.mark.parametrize("language", RUNNABLE)
def test_the_example_quotes_prices_a_treaty_trains_and_reads_an_error(language, shell, tmp_path):
    amounts = np.random.default_rng(0).lognormal(8, 1, 300)
    claims = [f"{20 + row % 50},{amount:.2f}" for row, amount in enumerate(amounts)]
    (tmp_path / "claims.csv").write_text("\n".join(["age,amount", *claims]))
    (tmp_path / "portfolio.csv").write_text("region,age,expected_claims\nsouth,40,3\n")

    said = generated(language, shell, DOCUMENT).run(CHECKOUT / "openapi" / "examples")

    layer = Truth().layer_moment(50_000, 200_000)
    assert float(said.pop("treaty")) == pytest.approx(3 * layer, rel=1e-4)
    figures = {
        "quantile": Truth().quantile(0.995),
        "layer": layer,
        "second_mean": Truth({"region": "north", "age": 60}).mean,
    }
    # Closer than a 32-bit float could hold them.
    assert {name: float(said.pop(name)) for name in figures} == pytest.approx(figures, rel=1e-9)
    assert said == {
        "factors": "2",
        "treaty_level": "0.995",
        "rows": "300",
        "job": "succeeded",
        "error": "422 risk.region",
    }
    sheets = openpyxl.load_workbook(tmp_path / "treaty.xlsx")
    cells = [cell for sheet in sheets for row in sheet.values for cell in row]
    assert pytest.approx(3 * layer, rel=1e-4) in cells


@pytest.mark.parametrize("language", RUNNABLE)
def test_a_models_own_client_sends_awkward_names_levels_and_nulls(language, shell, typed_document):
    said = generated(language, shell, typed_document).run(Path(__file__).with_name("typed"))
    # Each of the two null numbers adds 1 to mu.
    mean = Truth({"region": "north", "age": 0}).mean * math.exp(2)
    assert float(said["mean"]) == pytest.approx(mean)
    assert said["warning"] == "out_of_range"
    if language != "typescript":  # Its levels are a type, which a program can't list.
        cover = SCHEMA.features[0]
        assert int(said["levels"]) == len(cover.levels + cover.pooled)


def csharp_models(shell, document):
    """With no compiler for it, the C# is searched for what is known to go wrong."""
    generated("csharp", shell, document)
    models = {file.stem: file.read_text() for file in shell.folder.glob("src/Tailquote/Model/*.cs")}
    for name, source in models.items():
        assert not re.search(r"public (List<)?(float|decimal)\b", source), name
        members = re.findall(r"^ {8}public .* (\w+) \{ get", source, re.MULTILINE)
        assert len({*members, name}) == len(members) + 1, name
        for kind, literal in re.findall(r"\((int|double)\)(\d+)\)", source):
            assert int(literal) < {"int": 2**31, "double": 2**63}[kind], name
    return models


@pytest.mark.skipif("DOTNET_ROOT" not in os.environ, reason="DOTNET_ROOT names no .NET SDK")
def test_the_csharp_example_reads_a_model_and_quotes(shell):
    said = generated("csharp", shell, DOCUMENT).run(CHECKOUT / "openapi" / "examples")
    assert float(said.pop("layer")) == pytest.approx(Truth().layer_moment(50_000, 200_000), 1e-9)
    assert said == {"factors": "2", "report": "True", "error": "422 risk.region"}


def test_the_csharp_client_has_types_that_hold_every_figure(shell):
    models = csharp_models(shell, DOCUMENT)
    assert "public double? Mean " in models["Quote"]
    assert "public Dictionary<string, Object> Risk " in models["QuoteRequest"]
    assert "public long Seed " in models["ModelDetail"]
    assert "string terms" in (shell.folder / "src/Tailquote/Api/TreatiesApi.cs").read_text()


def test_a_models_own_csharp_client_has_its_factors_and_levels(shell, typed_document):
    models = csharp_models(shell, typed_document)
    assert "public CoverLevel Cover " in models["Risk"]
    assert 'writer.WriteNull("sum insured")' in models["Risk"]
    sent = re.findall(r'return "(.*)";', models["CoverLevel"])
    assert sent == [*SCHEMA.features[0].levels, *SCHEMA.features[0].pooled]
