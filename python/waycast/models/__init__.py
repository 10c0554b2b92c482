"""Model specifications and their fits, all under one contract."""
