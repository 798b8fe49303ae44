"""Remedies for the findings of an audit, each tried in a simulation before it is recommended."""
