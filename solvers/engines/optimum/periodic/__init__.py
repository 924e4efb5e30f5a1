"""The best policy with inspections at a fixed interval, by the analytic method."""
