"""Instructions, code and RAM on a named core: counted on an emulator, or estimated from the graph."""
