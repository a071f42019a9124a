"""`python -m metapoly`."""

from metapoly.cli import main

if __name__ == "__main__":
    main()
