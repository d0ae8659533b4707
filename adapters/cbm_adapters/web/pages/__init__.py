"""The handlers of the pages that people read, with one module for each page or group of pages.

Most handlers read the query, define a function `gather` that collects the template's values, and
pass it to `site.page`, which runs it on the daemon's worker. For example, /array?name=tx reaches
`arrays.array`, which gathers the array's card and map for `templates/array.html`.

To add a page, write a module with its own `routes` and list it below. No page stores a staff action
itself: its form is posted to `web/forms.py`.
"""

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
