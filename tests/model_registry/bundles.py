"""Small bundles built with no training, and their figures as SciPy computes them."""

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from scipy import integrate, optimize, stats

from lossdist.families.composite import ParetoTail
from lossdist.families.mixture import Mixture
from model_registry.bundle import GRAPH_FILE, Bundle
from model_registry.manifest import Finding, Manifest, Metrics, Score, TrainingData
from model_registry.tables import bundle_files
from riskdata.schema import CategoricalFeature, NumericFeature, Schema

RISK = {"region": "south", "age": 40}
REGIONS = ("north", "south", "[/bold]isles")
SCHEMA = Schema(
    features=(
        CategoricalFeature(name="region", levels=REGIONS[:2], pooled=REGIONS[2:]),
        NumericFeature(name="age", minimum=18, maximum=80, median=45),
    )
)
WEIGHTS, SIGMAS = (0.8, 0.2), (1.0, 1.2)


def linear_bundle(family, intercepts, per_region=0.0, per_year=0.0):
    """Each parameter is linear in the region's code and in age."""
    slopes = np.zeros((2, family.width))
    slopes[0], slopes[1] = per_region, per_year
    graph = helper.make_graph(
        [
            helper.make_node("MatMul", ["risks", "slopes"], ["effects"]),
            helper.make_node("Add", ["effects", "intercepts"], ["parameters"]),
        ],
        "linear",
        [helper.make_tensor_value_info("risks", TensorProto.DOUBLE, ["n", 2])],
        [helper.make_tensor_value_info("parameters", TensorProto.DOUBLE, ["n", family.width])],
        [
            numpy_helper.from_array(slopes, "slopes"),
            numpy_helper.from_array(np.array(intercepts, np.float64), "intercepts"),
        ],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    manifest = Manifest(
        kind="mdn",
        family=family,
        feature_schema=SCHEMA,
        data=TrainingData(
            file="claims.csv",
            fingerprint="0" * 64,
            target="amount",
            rows=1000,
            effective_rows=1000,
            largest=1e6,
        ),
        metrics=Metrics(held_out_rows=200, scores=(Score(name="nll", value=9.875, glm=10.25),)),
    )
    return Bundle.seal(manifest, {GRAPH_FILE: model.SerializeToString()})


def mixture_bundle(shift=0.0):
    """Two lognormals, as `Truth` describes. `shift` tells one version's prices from another's."""
    on_mu = np.array([0, 0, 1, 1, 0, 0])
    intercepts = [*WEIGHTS, 8 + shift, 10 + shift, *SIGMAS]
    return linear_bundle(Mixture("lognormal", 2), intercepts, 0.5 * on_mu, 0.01 * on_mu)


def heavy_tailed_bundle():
    """A Pareto tail whose shape is age / 50: no variance from age 25, and no mean from 50."""
    intercepts = [1, 8, 1, 0.9, 0.1, 10_000, 5_000, 0]
    per_year = [0, 0, 0, 0, 0, 0, 0, 0.02]
    return linear_bundle(ParetoTail(Mixture("lognormal", 1)), intercepts, per_year=per_year)


def faulty_bundle():
    """It loads, but its sigma is negative above age 60."""
    return linear_bundle(Mixture("lognormal", 1), [1, 8, 6], per_year=[0, 0, -0.1])


def unloadable_bundle():
    """Its checksums hold, but its graph is no graph."""
    return Bundle.seal(mixture_bundle().manifest, {GRAPH_FILE: b"not a graph"})


def damage(registry, name, version, content=b"damaged"):
    """Change a stored graph, as a failing disk or a careless UPDATE would."""
    with registry.database.writing() as connection:
        change = bundle_files.update().filter_by(name=name, version=version)
        connection.execute(change.values(content=content))


class Truth:
    """The distribution that `mixture_bundle(shift)` gives a risk."""

    def __init__(self, risk=RISK, shift=0.0):
        effect = shift + 0.5 * REGIONS.index(risk["region"]) + 0.01 * risk["age"]
        self.mus = (8 + effect, 10 + effect)
        self._components = stats.lognorm(SIGMAS, scale=np.exp(self.mus))
        self.mean = float(np.dot(WEIGHTS, self._components.mean()))

    def survival(self, amount):
        return float(np.dot(WEIGHTS, self._components.sf(amount)))

    def quantile(self, level):
        return optimize.brentq(lambda y: self.survival(y) - (1 - level), 1e-3, 1e12, rtol=1e-14)

    def layer_moment(self, attachment, limit, power=1):
        def integrand(log_paid):
            paid = np.exp(log_paid)
            return power * paid**power * self.survival(attachment + paid)

        return integrate.quad(integrand, -30, min(np.log(limit), 30), epsrel=1e-11, limit=200)[0]

    def tvar(self, level):
        quantile = self.quantile(level)
        return quantile + self.layer_moment(quantile, np.inf) / (1 - level)


def changed(bundle, **fields):
    """The bundle with other values in its manifest."""
    return Bundle.seal(bundle.manifest.model_copy(update=fields), dict(bundle.files))


def warned(bundle, *codes):
    """Each warning's full text has the word "secret", as if it were a level."""
    return changed(bundle, warnings=tuple(Finding(code=x, message=f"secret {x}") for x in codes))
