"""Any distribution of claim sizes, summarised as a few types that a person can read."""
