"""What every route shares: keys, limits, bodies, errors, and the path to an answer or a job."""
