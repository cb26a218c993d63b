"""The live page: a local server, and the processes that do its work."""
