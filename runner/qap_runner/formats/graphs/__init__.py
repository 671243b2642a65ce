"""The formats of graphs. Each gives a from-to list that knows its nodes and its direction."""
