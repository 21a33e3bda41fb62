"""`check`: one case against its requirements, with causes and remedies."""
