"""What each step of a job adds to the results, and when that goes stale."""
