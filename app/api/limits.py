"""How much one request may ask for. `docs/api.md` states the same figures."""

MAX_BODY_BYTES = 32 * 2**20
MAX_UPLOAD_BYTES = 256 * 2**20
MAX_RISKS = 50_000
MAX_INLINE_TREATY_RISKS = 200_000
MAX_TREATY_ITEMS = 20
"""Layers in a tower, and levels for its VaR."""
MAX_POINTS = 1_000
"""In each list of levels, amounts, layers or limits."""
MAX_DRAWS = 100_000
MAX_FIGURES = 2_000_000
"""Risks times what is asked of each. This bounds a reply's size, and the work behind it."""
