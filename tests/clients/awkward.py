"""A model whose factors and levels are hard to turn into source code."""

import numpy as np
import onnx
from onnx import numpy_helper

from model_registry.bundle import GRAPH_FILE, Bundle
from riskdata.schema import CategoricalFeature, NumericFeature, Schema
from tests.model_registry.bundles import mixture_bundle


def _levels(name, *levels, **rest):
    return CategoricalFeature(name=name, levels=levels, **rest)


def _number(name, **rest):
    return NumericFeature(name=name, minimum=18, maximum=80, median=45, **rest)


SCHEMA = Schema(
    features=(
        _levels(
            "cover",
            *("<script>", "1", "a b", "a_b", "Yes", "yes", "<25", "25+", "R&D", "it's", "%"),
            *("class", "null", "true", "1.0", "-1", "Zürich", "東京", "大阪", "$x", "{y}"),
            pooled=("rare",),
            case_sensitive=True,
        ),
        _levels("a b", "north", "south", nullable=True),
        _levels("1", "only"),
        _levels("tyres", '15"', "a\\b", "*/", "two\nlines"),
        _levels("class", "A", "B"),
        _levels("<script>", "x", "y"),
        _number("Age"),
        _number("age", nullable=True),
        _number("sum insured", nullable=True),
        _number("driver's years"),
        _number("größe"),
        _number("type"),
        NumericFeature(name="start", minimum=2020, maximum=2025, median=2022, unit="date"),
        _number("properties"),
        _number("additional_properties"),
        _number("rate (%)"),
    )
)


def awkward_bundle():
    """`mixture_bundle` with these factors. Each missing number adds 1 to mu; nothing else does."""
    plain, width = mixture_bundle(), len(SCHEMA.features)
    model = onnx.load_from_string(plain.files[GRAPH_FILE])
    graph = model.graph
    graph.input[0].type.tensor_type.shape.dim[1].dim_value = width
    graph.node.insert(0, onnx.helper.make_node("IsNaN", ["risks"], ["missing"]))
    graph.node.insert(
        1, onnx.helper.make_node("Cast", ["missing"], ["flags"], to=onnx.TensorProto.DOUBLE)
    )
    graph.node[2].input[0] = "flags"
    graph.initializer[0].CopyFrom(
        numpy_helper.from_array(np.tile([0.0, 0, 1, 1, 0, 0], (width, 1)), "slopes")
    )
    manifest = plain.manifest.model_copy(update={"feature_schema": SCHEMA})
    return Bundle.seal(manifest, {GRAPH_FILE: model.SerializeToString()})
