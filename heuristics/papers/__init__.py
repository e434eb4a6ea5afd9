"""The published heuristics, which `flowcert.heuristics.catalogue` lists."""
