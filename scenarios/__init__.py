"""Experiments: input signals, the closed loop, studies and reports."""
