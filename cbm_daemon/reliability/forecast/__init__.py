"""Learns whether the failure rate has changed, how failures cluster, and which nodes run hot."""
