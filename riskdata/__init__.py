"""Users' tables, the feature schema inferred from them, and its encoder."""
