"""What the builder still imports from here."""

# ruff: noqa: F401

from burgers.runtime import checks, cluster, machine, replacing, typed
