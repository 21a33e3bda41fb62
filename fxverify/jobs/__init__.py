"""The questions that users ask: check, choose, sweep and compare. Each returns a result."""
