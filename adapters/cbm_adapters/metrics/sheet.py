"""Every metric's name and meaning, and the collector that holds their samples."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric

from cbm_daemon.assessment.model import EstimateJson

_GAUGES = {
    "info": "The post's name.",
    "page_info": "The address of the daemon's page.",
    "healthy": "1 while events are received, stored and assessed.",
    "broker_connected": "1 while subscribed at the broker.",
    "storage_ok": "0 while the database cannot be written.",
    "intake_stalled": "1 while one long job keeps the daemon from taking events.",
    "clock_timestamp_seconds": "Unix time by the post's clock.",
    "backlog_messages": "Messages received but not yet committed.",
    "last_event_timestamp_seconds": "Unix time of the last live event from BSKK.",
    "silence_limit_seconds": "The silence after which BSKK counts as lost; absent if none is set.",
    "notification_channels_failing": "Channels whose last delivery failed.",
    "link_fault": "1 for each way in which messages can be lost on a link that is up.",
    "notice": "1 for each standing notice about the hour meter or the stored history.",
    "post_range_loss_ratio": "Range lost to the dark channels of all arrays together.",
    "window_start_timestamp_seconds": "Unix time at which the present or next window starts.",
    "window_end_timestamp_seconds": "Unix time at which that window ends.",
    "window_under_way": "1 during a window, in which BSKK may be off; absent if none is ahead.",
    "spares_stock": "Spares on the shelf.",
    "spares_needed": "Spares that the open recommendations need.",
    "spares_sufficiency_ratio": "Chance that the stock lasts until resupply.",
    "spares_required": "Spares that the short lists of the work that is due need.",
    "spares_required_sufficiency_ratio": "Chance that the stock covers the short lists till then.",
    "spares_warning": "1 if the stock cannot cover a recommendation or is unlikely to last.",
    "array_silence_seconds": "Since BSKK last spoke of the array, or since the daemon started.",
    "array_assessment_error": "1 if the array could not be assessed.",
    "array_doubts": "Conflicts in the reports that are not settled.",
    "array_decisive_doubts": "Of the doubts, those that the action depends on.",
    "array_unsure": "1 if work is due, or the risk high, only on account of units in doubt.",
    "array_doubt": "1 for each kind of doubt that stands.",
    "array_verdict": "1 for the array's present verdict.",
    "array_urgency": "The verdict as a number: 0 operate, 1 plan, 2 replace, 3 failed.",
    "array_strategy_urgency": "Each strategy's verdict, chosen or not, numbered as the array's.",
    "array_operating_seconds": "The hour meter.",
    "array_cycle_seconds": "Operating time since the cycle began.",
    "array_margin": "Further lost top-level nodes, or dark channels, that the array survives.",
    "array_permitted": "The margin of a whole array.",
    "array_dark_channels": "Channels in which a part of their own or above them has failed.",
    "array_drifting_units": "Units forecast to cross a limit before the next visit.",
    "array_range_loss_ratio": "Range lost to dark channels.",
    "array_sidelobe_rise_ratio": "Sidelobe amplitude over that of a whole array.",
    "array_peak_sidelobe_ratio": "Computed amplitude of the highest sidelobe over the beam's.",
    "array_max_peak_sidelobe_ratio": "The limit on the highest sidelobe.",
    "array_rms_sidelobe_ratio": "R.m.s. amplitude of the sidelobes over the main beam's, computed.",
    "array_gain_ratio": "Power gain over that of a whole array, computed.",
    "array_reliability_ratio": "Reliability since the start of the cycle.",
    "array_gamma_ratio": "The configured gamma.",
    "array_mttf_seconds": "The array's mean time to failure.",
    "array_gamma_life_seconds": "From the start of the cycle until reliability falls to gamma.",
    "array_residual_life_seconds": "What is left of the gamma life.",
    "array_risk_ratio": "Chance that the array fails within the lead time.",
    "array_horizon_seconds": "The lead time, or three days where that is 0.",
    "array_horizon_risk_ratio": "Chance that the array fails within the horizon.",
    "array_max_risk_ratio": "The accepted risk.",
    "array_safe_seconds": "From now until the chance of having survived falls to gamma.",
    "array_next_visit_seconds": "The hour meter at the forecast next call for work.",
    "array_warning": "1 for each kind of warning that stands.",
    "part_units": "Units installed.",
    "part_failed_units": "Units down now.",
    "part_out_of_limits_units": "Units not reported failed, whose readings are beyond a limit.",
    "part_failures": "Failures ever. A recovery or a retraction lowers it.",
    "part_mttf_seconds": "The part type's mean time to failure.",
    "part_recent_mttf_seconds": "The mean time to failure at the present rate.",
    "part_recent_rate_ratio": "The present failure rate over the long-run one.",
    "part_variance_ratio": "Variance of a week's failures over that of independent ones.",
    "part_forecasts": "Weeks whose failures were forecast.",
    "part_forecasts_exceeded": "Of those weeks, the ones with more failures than each bound.",
    "part_next_failure_seconds": "The hour meter at the forecast next failure.",
    "part_next_visit_units": "Units that the next visit is forecast to replace.",
    "recommendation_open": "1 while a recommendation is open.",
    "recommendation_can_wait": "1 if the work waits for a window, or no strategy calls for it.",
    "recommendation_units": "Units that the open recommendation lists.",
    "recommendation_required_units": "Of those, the fewest that last until the next visit.",
    "recommendation_due_seconds": "Operating time left until it is due; negative when overdue.",
    "recommendation_attended": "1 if it is acknowledged or shelved.",
}
_OTHERS = {
    "events": ("counter", "Events received over MQTT, by result."),
    "broker_connections": ("counter", "Connections made to the broker."),
    "notifications": ("counter", "Attempts to deliver an alert, by result."),
    "assessment_duration_seconds": ("summary", "Time spent applying events and assessing."),
}
NAMES = tuple(f"cbm_{name}" for name in _GAUGES | _OTHERS)


class Sheet:
    """The samples of one scrape."""

    def __init__(self) -> None:
        kinds = {name: ("gauge", text) for name, text in _GAUGES.items()} | _OTHERS
        self._metrics = {n: Metric(f"cbm_{n}", text, kind) for n, (kind, text) in kinds.items()}

    def add(self, metric: str, value: float | None, scale: float = 1, /, **labels: str) -> None:
        """Adds a sample unless `value` is None. A suffix follows a space: `"events _total"`."""
        family, _, suffix = metric.partition(" ")
        if value is not None:
            self._metrics[family].add_sample(f"cbm_{family}{suffix}", labels, value * scale)

    def estimate(
        self, metric: str, found: EstimateJson | None, scale: float, /, **labels: str
    ) -> None:
        for bound in ("value", "lower", "upper") if found else ():
            self.add(metric, found and found[bound], scale, **labels, bound=bound)

    def collect(self) -> Iterator[Metric]:
        return (metric for metric in self._metrics.values() if metric.samples)

    def text(self) -> bytes:
        """Returns the samples in Prometheus's text format, with the process's own metrics."""
        registry = CollectorRegistry(auto_describe=False)
        registry.register(self)
        ProcessCollector(registry=registry)
        return generate_latest(registry)
