"""Prometheus metrics, made anew at each scrape."""

from cbm_adapters.metrics.samples import render, render_without_database
from cbm_adapters.metrics.sheet import NAMES

__all__ = ["NAMES", "render", "render_without_database"]
