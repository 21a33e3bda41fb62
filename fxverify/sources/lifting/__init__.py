"""The user's own C as a filter: compile it, interpret it on symbols, and write down the graph that it is."""
