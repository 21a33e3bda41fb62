"""What the linear model says of a case before it is scaled, proved or run."""
