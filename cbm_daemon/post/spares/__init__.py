"""The post's one shelf of spares: what is left, and whether it will do."""

from cbm_daemon.post.spares.bookkeeper import Bookkeeper
from cbm_daemon.post.spares.demand import Consumer
from cbm_daemon.post.spares.forecasts import Forecast, ForecastTask
from cbm_daemon.post.spares.shelves import Shelf, Shelves

__all__ = ["Bookkeeper", "Consumer", "Forecast", "ForecastTask", "Shelf", "Shelves"]
