"""One module for each solver, made of the parts in the other folders."""
