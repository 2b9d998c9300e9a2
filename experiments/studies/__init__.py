"""The physics: error rates, distances and what schedules and hardware cost."""
