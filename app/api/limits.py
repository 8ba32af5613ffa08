"""How much one request may ask for. `docs/api.md` states the main figures."""

MAX_BODY_BYTES = 32 * 2**20
MAX_UPLOAD_BYTES = 256 * 2**20
MAX_FORM_FIELD_BYTES = 2**20
MAX_DEPTH = 32
MAX_FIELDS = 2_000
"""In one JSON object, such as a risk."""
MAX_CONTAINERS = 500_000
"""JSON objects and lists. A treaty takes two for each risk."""
MAX_VALUES = 50_000
MAX_VALUES_WITH_RISKS = 3_000_000
"""In a batch or a treaty. With ordinary names for factors, the body's size is reached first."""
MAX_RISKS = 50_000
MAX_INLINE_TREATY_RISKS = 200_000
MAX_ITEMS = MAX_INLINE_TREATY_RISKS
"""In any one JSON list."""
MAX_POINTS = 1_000
"""In each list of levels, amounts, layers or limits."""
MAX_DRAWS = 100_000
MAX_FIGURES = 2_000_000
"""Risks times what is asked of each. This bounds a reply's size, and the work behind it."""

SMALL_BODY_BYTES = 2**16
"""Up to here a body can do no harm. It is parsed on the event loop, and needs no admission."""
LONG_BODY_BYTES = 2**20
LONG_FIGURES = 100_000
"""Requests above either of these are worked on one at a time."""

# A summary is for a person to read, and costs many times what its risk's other figures do.
MAX_SUMMARIES = 100
