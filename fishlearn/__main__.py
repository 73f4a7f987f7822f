"""`python -m fishlearn` is the `fishlearn` command."""

from fishlearn.cli import main

if __name__ == "__main__":
    main()
