"""How much one request may ask for. `docs/api.md` states the main figures."""

MAX_BODY_BYTES = 32 * 2**20
MAX_UPLOAD_BYTES = 256 * 2**20
MAX_FORM_FIELD_BYTES = 2**20
MAX_DEPTH = 32
MAX_FIELDS = 2_000
"""The most fields in one JSON object, such as a risk."""
MAX_CONTAINERS = 500_000
"""The most JSON objects and lists in a body. A treaty takes two for each risk."""
MAX_VALUES = 50_000
MAX_VALUES_WITH_RISKS = 3_000_000
"""The most values in a batch or a treaty. With usual factor names, the body's size binds first."""
MAX_RISKS = 50_000
MAX_INLINE_TREATY_RISKS = 200_000
MAX_ITEMS = MAX_INLINE_TREATY_RISKS
"""The most items in any one JSON list."""
MAX_POINTS = 1_000
"""The most points in each list of levels, amounts, layers or limits."""
MAX_DRAWS = 100_000
MAX_FIGURES = 2_000_000
"""The limit on risks times the figures of each. It bounds a reply's size, and its work."""

SMALL_BODY_BYTES = 2**16
"""The largest body that can do no harm. It is parsed on the event loop, with no admission."""
LONG_BODY_BYTES = 2**20
LONG_FIGURES = 100_000
"""The two sizes above either of which requests are worked on one at a time."""

# A summary is for a person to read, and costs many times what its risk's other figures do.
MAX_SUMMARIES = 100
