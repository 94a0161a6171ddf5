"""The intervals, bootstraps and variance estimates that several methods share."""
