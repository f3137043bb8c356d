"""The routes, and the parts of routes, that serve both kinds of table."""
