"""A distribution's description, with all but its point masses multiplied by a factor."""

import math
from dataclasses import replace

from lossdist.description import Component, Member, Parameters


def can_be_scaled(described: Parameters, *, is_cut: bool = False) -> bool:
    """Whether no threshold decides which point masses there are, as it would not once moved."""
    is_cut |= described.given_above is not None
    if described.stretch or (is_cut and described.point_masses):
        return False
    return all(can_be_scaled(each.parameters, is_cut=is_cut) for each in described.members or ())


def scaled(described: Parameters, factor: float) -> Parameters:
    def component(own: Component) -> Component:
        mu = None if own.mu is None else own.mu + math.log(factor)
        return replace(own, mu=mu, scale=own.scale and own.scale * factor)

    tail, flow, bins = described.tail, described.flow, described.histogram
    members = [Member(x.weight, scaled(x.parameters, factor)) for x in described.members or ()]
    return replace(
        described,
        components=described.components and [*map(component, described.components)],
        histogram=bins
        and replace(bins, cuts=[x * factor for x in bins.cuts], baseline=component(bins.baseline)),
        flow=flow and replace(flow, mu=flow.mu + math.log(factor)),
        tail=tail and replace(tail, threshold=tail.threshold * factor, scale=tail.scale * factor),
        members=members or None,
        given_above=described.given_above and described.given_above * factor,
    )
