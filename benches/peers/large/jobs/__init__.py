"""Everyday jobs from Python: paths, cross-validation, groups and many classes."""
