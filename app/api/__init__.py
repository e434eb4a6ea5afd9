"""The functions and results that `flowcert` exports."""
