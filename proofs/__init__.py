"""The certificate format and its verifier: plain Python, exact arithmetic, no solver."""
