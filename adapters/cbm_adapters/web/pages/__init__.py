"""The pages that people read."""

from cbm_adapters.web.pages import arrays, history, order, overview, search, what_if
from cbm_adapters.web.query import PAGE_ROWS, not_found, whole_number

routes = [
    route for page in (overview, arrays, order, history, search, what_if) for route in page.routes
]

__all__ = ["PAGE_ROWS", "not_found", "routes", "whole_number"]
