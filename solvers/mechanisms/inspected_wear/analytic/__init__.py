"""The analytic method, for any wear with independent increments."""
