"""Signal-flow graphs: the algebra that structures are written in, and the flat form that is read from it."""
