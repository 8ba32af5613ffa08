"""Layers' ranges for an encoded matrix, from the function that prices every quote."""

from riskdata.encoding.encoder import Encoded
from tailquote.quoting.measures import LAYERS
from tailquote.quoting.pricing import price
from tailquote.quoting.requested import RequestedFigures


def layer_ranges(predictor, risks, layers):
    """The low and the high ends of each layer's cost, each by risk and layer."""
    quotes = price(predictor, Encoded(risks, {}), RequestedFigures({LAYERS: layers}, ranges=True))
    return quotes.uncertainty.ranges.of(LAYERS.figures[0])
