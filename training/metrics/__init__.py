"""Scores and balance checks of a served distribution against claims."""
