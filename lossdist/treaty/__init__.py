"""A year's losses to excess-of-loss layers on a portfolio. Start at `pricing.py`.

Expected claims, and the loss before aggregate terms, are exact sums over every risk. The rest takes
three steps:

1. `model_points.py` picks a few weighted risks to stand for a large portfolio.
2. `tabulation.py` reads the curve of their claims in the layer.
3. `lattice.py` finds the year's total by FFT, once for each amount that is asked about.

Each step is repeated more coarsely, and the changes are added up as an estimate of the error. That
is no bound. A point mass between two nodes of a lattice is split over them. This blurs a
probability only if sums of it land within a step or two of an aggregate term.
"""
