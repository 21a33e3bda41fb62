"""Sweeps: from a case file to a plan, through batches of cases, to saved results."""
