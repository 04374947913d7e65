"""Built-in models: plain Nengo networks."""
