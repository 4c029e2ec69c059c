"""The `mpcgov` command."""
