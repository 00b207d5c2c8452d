"""The pass graph, for slots and tables alike: the best sequence of a pass, and what one delivers."""
