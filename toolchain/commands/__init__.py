"""One module for each command. `common` has what they share."""
