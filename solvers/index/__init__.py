"""The parts that work only for the traffic index. No other part of a solver reads a weight."""
