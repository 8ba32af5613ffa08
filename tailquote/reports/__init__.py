"""A version's validation report: one HTML file, with no script and nothing fetched."""
