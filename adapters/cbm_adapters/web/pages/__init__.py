"""The pages that people read."""

from cbm_adapters.web.pages import (
    arrays,
    claim,
    explain,
    history,
    order,
    overview,
    search,
    shelf,
    what_if,
    window_job,
    windows,
)

routes = [
    route
    for page in (
        overview,
        arrays,
        claim,
        explain,
        order,
        history,
        search,
        shelf,
        what_if,
        window_job,
        windows,
    )
    for route in page.routes
]
