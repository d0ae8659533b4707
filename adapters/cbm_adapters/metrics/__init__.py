"""The Prometheus metrics, which are made anew at each scrape.

`render` (`samples.py`) reads the daemon's latest status and fills a `Sheet` (`sheet.py`), which
holds the name and the help text of every metric.
"""

from cbm_adapters.metrics.samples import render, render_without_database
from cbm_adapters.metrics.sheet import NAMES

__all__ = ["NAMES", "render", "render_without_database"]
