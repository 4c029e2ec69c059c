"""Stress, rainflow counting, S-N curves and Miner's sum."""
