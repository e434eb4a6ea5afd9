"""`python -m flowcert`."""

from flowcert.cli import main

if __name__ == "__main__":
    main()
