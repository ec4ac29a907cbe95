"""Trajectories and their files, the law of the force, and what is asked of any data."""
