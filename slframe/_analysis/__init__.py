"""What can be told of a problem before solving it."""
